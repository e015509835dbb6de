//! A call's deadline. tonic just drops a call that passes it, so the search must stop earlier.

use std::time::Duration;

use crate::server::call::Call;

/// A call whose headers have just come, so that reading and decoding its body count against its time.
pub fn call(headers: &http::HeaderMap) -> Call {
    let (call, header) = (Call::now(), headers.get("grpc-timeout"));
    let Some(timeout) = header.and_then(|value| parse(value.to_str().ok()?)) else { return call };
    let allowance = allowance(timeout);
    Call { allowance, grace: (timeout - allowance) / 2, ..call }
}

/// The header's form: at most eight digits, then a unit.
fn parse(header: &str) -> Option<Duration> {
    let (digits, unit) = header.split_at_checked(header.len().checked_sub(1)?)?;
    let amount = digits.parse::<u64>().ok().filter(|_| digits.len() <= 8)?;
    Some(match unit {
        "H" => Duration::from_hours(amount),
        "M" => Duration::from_mins(amount),
        "S" => Duration::from_secs(amount),
        "m" => Duration::from_millis(amount),
        "u" => Duration::from_micros(amount),
        "n" => Duration::from_nanos(amount),
        _ => return None,
    })
}

/// Keeps back a tenth for checking, encoding and the network: 20 to 250 ms, and never over half.
fn allowance(timeout: Duration) -> Duration {
    timeout - (timeout / 10).clamp(Duration::from_millis(20), Duration::from_millis(250)).min(timeout / 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_unit_and_nothing_else() {
        for header in ["1H", "60M", "3600S", "3600000m"] {
            assert_eq!(parse(header), Some(Duration::from_hours(1)));
        }
        assert_eq!(parse("5u"), parse("5000n"));
        for header in ["", "S", "5", "5x", "-5S", "123456789H", "5é"] {
            assert_eq!(parse(header), None, "{header}");
        }
    }

    #[test]
    fn leaves_time_to_answer() {
        for (timeout, search) in [(0, 0), (10, 5), (100, 80), (1_000, 900), (60_000, 59_750)] {
            assert_eq!(allowance(Duration::from_millis(timeout)), Duration::from_millis(search));
        }
    }

    #[test]
    fn grace_passes_neither_half_of_that_nor_the_time_limit() {
        let name = http::HeaderName::from_static("grpc-timeout");
        let timed = call(&http::HeaderMap::from_iter([(name, http::HeaderValue::from_static("50m"))]));
        let grace = |limit| timed.grace(Duration::from_millis(limit)).as_millis();
        assert_eq!([20, 30, 34, 10_000].map(grace), [0, 0, 4, 10]);
        assert_eq!(call(&http::HeaderMap::new()).grace(Duration::MAX), Duration::ZERO);
    }
}
