//! Who may call. No message from here quotes a file's contents or a caller's credentials.

mod tls;
mod tokens;

pub use tls::TlsFiles;
pub use tokens::Tokens;
