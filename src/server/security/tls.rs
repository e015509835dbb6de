//! The server's certificate, and those that it trusts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use crate::formats::{FileError, text};

/// Files in PEM.
pub struct TlsFiles {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// With this, every caller needs a certificate that it signed.
    pub client_ca: Option<PathBuf>,
}

impl TlsFiles {
    pub fn read(&self) -> Result<ServerConfig, FileError> {
        let chain = certificates(&self.cert)?;
        let key = text::read_with(&self.key, |source| {
            PrivateKeyDer::from_pem_slice(source.as_bytes())
                .map_err(|_| "it holds no unencrypted private key in PEM")
        })?;
        let provider = Arc::new(aws_lc_rs::default_provider());
        let verifier = match &self.client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(path) => {
                let mut roots = RootCertStore::empty();
                for root in certificates(path)? {
                    roots.add(root).map_err(|error| FileError::new(path, error))?;
                }
                let builder = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
                builder.build().map_err(|error| FileError::new(path, error))?
            }
        };
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|config| config.with_client_cert_verifier(verifier).with_single_cert(chain, key));
        let mut config = config.map_err(|error| {
            FileError::new(&self.key, format!("it does not go with {}: {error}", self.cert.display()))
        })?;
        config.alpn_protocols = vec![b"h2".into()];
        Ok(config)
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, FileError> {
    text::read_with(path, |source| {
        let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(source.as_bytes()).collect();
        found.ok().filter(|found| !found.is_empty()).ok_or("it holds no certificate in PEM")
    })
}
