//! TLS, mutual TLS and bearer tokens.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tonic::transport::Channel;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use crate::support::*;

/// Writes an authority as `NAME-ca.pem`, and a certificate that it signed as `NAME.pem` and `NAME.key`.
fn certify(site: &Site, name: &str) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, name);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let leaf = CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &authority).unwrap();
    site.write(&format!("{name}-ca.pem"), authority.pem());
    site.write(&format!("{name}.pem"), leaf.pem()).write(&format!("{name}.key"), key.serialize_pem());
}

fn solve(site: &Site, url: &str, flags: &str) -> Run {
    site.run(&format!("solve --map bay.map --scen bay.scen --server {url} {flags}"))
}

#[tokio::test]
async fn mutual_tls_takes_only_callers_that_its_authority_signed() {
    let site = Site::new();
    ["server", "friend", "stranger"].into_iter().for_each(|name| certify(&site, name));
    let server = site.serve("--tls-cert server.pem --tls-key server.key --tls-client-ca friend-ca.pem");
    let url = server.url.replace("http:", "https:");
    let caller = |name| format!("--server-ca server-ca.pem --client-cert {name}.pem --client-key {name}.key");
    solve(&site, &url, &caller("friend")).says(0, "Optimal");
    assert_eq!(solve(&site, &url, &caller("stranger")).code, 2);
    assert_eq!(solve(&site, &url, "--server-ca server-ca.pem").code, 2);
    assert_eq!(solve(&site, &server.url, "").code, 2);

    let admin = Channel::from_shared(format!("http://{}", server.admin)).unwrap().connect().await.unwrap();
    HealthClient::new(admin).check(HealthCheckRequest::default()).await.unwrap();
}

#[tokio::test]
async fn a_certificate_is_renewed_once_its_key_is_too() {
    let site = Site::new();
    ["old", "new"].into_iter().for_each(|name| certify(&site, name));
    site.run(&format!("{SERVE} --tls-cert old.pem --tls-key new.key")).refuses("does not go with old.pem");
    let server = site.serve("--tls-cert old.pem --tls-key old.key --reload-interval 5ms");
    let url = server.url.replace("http:", "https:");

    site.replace("old.pem", site.read("new.pem"));
    server.reloaded("tls", "failed", 1).await;
    solve(&site, &url, "--server-ca old-ca.pem").says(0, "Optimal");
    site.replace("old.key", site.read("new.key"));
    server.reloaded("tls", "ok", 1).await;
    solve(&site, &url, "--server-ca new-ca.pem").says(0, "Optimal");
    solve(&site, &url, "--server-ca old-ca.pem").refuses("certificate");
    assert!(!site.log().contains(site.read("new.key").lines().nth(1).unwrap()));
}

#[tokio::test]
async fn tokens_guard_every_call_but_health_and_reach_no_log() {
    let site = Site::new();
    site.write("tokens", "# the fleet\nsecret-1\n").write("mine", "secret-1").write("next", "secret-2");
    let server = site.serve("--tokens tokens --log trace --reload-interval 5ms");
    solve(&site, &server.url, "--client-token mine").says(0, "Optimal");
    solve(&site, &server.url, "--client-token next").refuses("not one of the server's");
    solve(&site, &server.url, "").refuses("Unauthenticated");
    server.until(r#"clearway_refusals_total{reason="unauthenticated"} 2"#).await;
    HealthClient::new(server.channel().await).check(HealthCheckRequest::default()).await.unwrap();

    site.replace("tokens", "Bearer secret-2");
    server.reloaded("tokens", "failed", 1).await;
    site.replace("tokens", "secret-2");
    server.reloaded("tokens", "ok", 1).await;
    solve(&site, &server.url, "--client-token next").says(0, "Optimal");
    solve(&site, &server.url, "--client-token mine").refuses("Unauthenticated");
    assert!(!site.log().contains("secret"), "{}", site.log());
}

#[test]
fn an_exposed_server_warns_and_one_on_loopback_does_not() {
    let site = Site::new();
    let server = site.serve("");
    solve(&site, &server.url, "");
    site.logs("optimal");
    assert!(!site.log().contains("WARN"), "{}", site.log());
    let mut exposed = site.command("serve --listen 0.0.0.0:0 --admin-listen 127.0.0.1:0");
    let _exposed = site.launch(&mut exposed);
    site.logs("with no encryption or authentication");
}
