//! Bearer tokens.

use std::collections::HashSet;

use http::HeaderMap;
use http::header::AUTHORIZATION;
use sha2::{Digest, Sha256};
use tonic::Code;

use crate::api::{Error, Refusal};

/// Only digests are kept and compared, so the time of a look-up says nothing about a token.
pub struct Tokens(HashSet<[u8; 32]>);

impl Tokens {
    pub fn new(tokens: &[String]) -> Self {
        Self(tokens.iter().map(|token| Sha256::digest(token).into()).collect())
    }

    pub fn check(&self, headers: &HeaderMap) -> Result<(), Error> {
        let given = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let fault = match given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            Some((_, token)) if self.0.contains(&Sha256::digest(token.trim())[..]) => return Ok(()),
            Some(_) => "the bearer token is not one of the server's",
            None => "the call needs the header \"authorization: Bearer TOKEN\"",
        };
        Err(Error::new(Code::Unauthenticated, fault).because(Refusal::Unauthenticated))
    }
}
