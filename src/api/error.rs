//! Why a call has no answer.

use std::fmt;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

/// A gRPC code and a message for a person.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    code: Code,
    message: String,
    /// The path of the request's field at fault.
    field: Option<String>,
}

impl Error {
    pub fn new(code: Code, message: impl fmt::Display) -> Self {
        Self { code, message: message.to_string(), field: None }
    }

    pub fn invalid(field: impl fmt::Display, fault: impl fmt::Display) -> Self {
        Self::at(Code::InvalidArgument, field, fault)
    }

    pub fn not_found(field: impl fmt::Display, fault: impl fmt::Display) -> Self {
        Self::at(Code::NotFound, field, fault)
    }

    pub fn code(&self) -> Code {
        self.code
    }

    fn at(code: Code, field: impl fmt::Display, fault: impl fmt::Display) -> Self {
        Self { code, message: format!("{field}: {fault}"), field: Some(field.to_string()) }
    }
}

impl From<Error> for Status {
    fn from(Error { code, message, field }: Error) -> Self {
        match field {
            Some(field) => {
                let details = ErrorDetails::with_bad_request_violation(field, &message);
                Self::with_error_details(code, message, details)
            }
            None => Self::new(code, message),
        }
    }
}
