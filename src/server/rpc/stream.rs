//! The messages of a SolveStream call. The search never waits for the reader: a slow one only misses some.

use std::pin::Pin;

use tokio::sync::{mpsc, watch};
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::api::proto::{SolveResponse, SolveStreamResponse};

pub type SolveMessages = Pin<Box<dyn Stream<Item = Result<SolveStreamResponse, Status>> + Send>>;

/// Each message replaces any that the reader has not taken yet.
pub type ProgressSender = watch::Sender<Option<SolveResponse>>;

/// Runs `search` at once, and streams its progress and then its answer. It is dropped if the reader goes.
pub fn relay<F>(search: impl FnOnce(ProgressSender) -> F) -> SolveMessages
where
    F: Future<Output = Result<SolveResponse, Status>> + Send + 'static,
{
    let (sender, mut latest) = watch::channel(None);
    let (outbox, messages) = mpsc::channel(1);
    let search = search(sender);
    let message = |best| SolveStreamResponse { best: Some(best) };
    tokio::spawn(async move {
        let forward = async {
            while let (Ok(()), Ok(slot)) = (latest.changed().await, outbox.reserve().await) {
                if let Some(best) = latest.borrow_and_update().clone() {
                    slot.send(Ok(message(best)));
                }
            }
            outbox.closed().await;
        };
        let answer = tokio::select! {
            answer = search => answer,
            () = forward => return,
            () = outbox.closed() => return,
        };
        // The reader may have gone by now.
        let _ = outbox.send(answer.map(message)).await;
    });
    Box::pin(ReceiverStream::new(messages))
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;
    use tokio_stream::StreamExt;

    use super::*;

    fn with_bound(lower_bound: u32) -> SolveResponse {
        SolveResponse { lower_bound, ..SolveResponse::default() }
    }

    #[tokio::test]
    async fn the_search_ends_though_nothing_is_read_and_its_answer_comes_last() {
        let (done, ended) = oneshot::channel();
        let messages = relay(|progress| async move {
            for bound in 0..100 {
                progress.send_replace(Some(with_bound(bound)));
                tokio::task::yield_now().await;
            }
            done.send(()).unwrap();
            Ok(with_bound(100))
        });
        ended.await.unwrap();
        let bounds: Vec<_> =
            messages.map(|message| message.unwrap().best.unwrap().lower_bound).collect().await;
        assert!(bounds.len() == 2 && bounds[1] == 100, "{bounds:?}");
    }

    #[tokio::test]
    async fn the_search_is_dropped_when_the_reader_goes() {
        let (held, dropped) = oneshot::channel::<()>();
        drop(relay(|progress| async move {
            let _held = (held, progress);
            std::future::pending().await
        }));
        assert!(dropped.await.is_err());
    }
}
