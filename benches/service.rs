//! The running server, from a client on loopback: latency, overload, cancellation and memory.
//!
//! `cargo bench --bench service [-- latency overload cancel memory]`

#![allow(clippy::unwrap_used, reason = "a benchmark may panic, as a test may")]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/binary/support.rs"]
mod support;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use clearway::proto::{RankRequest, SolveRequest, SolveStreamRequest, ValidateRequest};
use serde_json::{Value, json};
use support::{Server, Site, agent, bay, cell, endless, message};
use tokio::task::JoinSet;
use tonic::Code;
use tonic::transport::Channel;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

const IDLE: &str = r#"clearway_busy_workers{pool="searches"} 0"#;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let named: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for name in ["latency", "overload", "cancel", "memory"] {
        if named.is_empty() || named.iter().any(|word| word == name) {
            println!("== {name}");
            let site = Site::new();
            let server = site.serve("--workers 1");
            match name {
                "latency" => latency(&server).await,
                "overload" => overload(&server).await,
                "cancel" => cancel(&server).await,
                _ => memory(&server).await,
            }
        }
    }
}

/// Uniform starts and goals on the built-in warehouse.
fn fleet(agents: usize, seed: u64) -> Value {
    let rows = include_str!("../examples/demo.map").lines().skip(4).zip(0..);
    let cells = rows.flat_map(|(row, y)| row.chars().zip(0..).map(move |(letter, x)| (letter, x, y)));
    let mut free: Vec<_> = cells.filter(|&(letter, ..)| letter == '.').collect();
    let mut random = fastrand::Rng::with_seed(seed);
    let [starts, goals] = [(); 2].map(|()| {
        random.shuffle(&mut free);
        free[..agents].iter().map(|&(_, x, y)| cell(x, y)).collect::<Vec<_>>()
    });
    let agents = starts.into_iter().zip(goals).map(|(start, goal)| agent("", start, goal));
    json!({"mapId": "demo", "agents": agents.collect::<Vec<_>>()})
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let [median, tail, most] = [50, 99, 100].map(|rank| times[(times.len() - 1) * rank / 100]);
    println!("{what}: {} times, median {median:.2?}, 99% {tail:.2?}, longest {most:.2?}", times.len());
}

async fn timed<T>(work: impl Future<Output = T>) -> (T, Duration) {
    let began = Instant::now();
    (work.await, began.elapsed())
}

async fn health(channel: &Channel) -> Duration {
    let (answer, took) = timed(HealthClient::new(channel.clone()).check(HealthCheckRequest::default())).await;
    answer.unwrap();
    took
}

async fn latency(server: &Server) {
    let (mut client, channel) = (server.client().await, server.channel().await);
    let (mut calls, mut checks) = (Vec::new(), Vec::new());
    for seed in 0..5000 {
        let request: SolveRequest =
            message(json!({"problem": fleet(10, seed), "options": {"timeLimit": "0.1s"}}));
        let (answer, took) = timed(client.solve(request)).await;
        assert_eq!(answer.unwrap().into_inner().paths.len(), 10);
        calls.push(took);
        checks.push(health(&channel).await);
    }
    report("10 robots", calls);
    report("health check", checks);
}

/// Fleets too large to prove, so a search takes all the time that it is given.
async fn overload(server: &Server) {
    const DEADLINE: Duration = Duration::from_millis(250);
    const SPAN: Duration = Duration::from_secs(10);
    let requests: Vec<SolveRequest> =
        (0..50).map(|seed| message(json!({"problem": fleet(100, seed)}))).collect();
    let (client, channel) = (server.client().await, server.channel().await);
    // Capacity is 4 calls a second with whole searches, and 50 with the shortest.
    for rate in [40, 500] {
        let (mut calls, mut ticks) = (JoinSet::new(), tokio::time::interval(Duration::from_secs(1) / rate));
        let load = async {
            for request in requests.iter().cycle().take((rate * SPAN.as_secs() as u32) as usize) {
                ticks.tick().await;
                let (mut client, mut request) = (client.clone(), tonic::Request::new(request.clone()));
                request.set_timeout(DEADLINE);
                calls.spawn(timed(async move {
                    client.solve(request).await.map(|answer| answer.get_ref().paths.len())
                }));
            }
        };
        let probes = async {
            let mut checks = Vec::new();
            for _ in 0..500 {
                checks.push(tokio::join!(health(&channel), tokio::time::sleep(SPAN / 500)).0);
            }
            checks
        };
        let ((), checks) = tokio::join!(load, probes);
        let mut ends = BTreeMap::<_, u32>::new();
        for (answer, took) in calls.join_all().await {
            let end = match answer.map_err(|status| status.code()) {
                _ if took >= DEADLINE => "late",
                Ok(0) => "no plan",
                Ok(_) => "plan",
                Err(Code::ResourceExhausted) => "refused",
                Err(_) => "failed",
            };
            *ends.entry(end).or_default() += 1;
        }
        println!("{rate} calls a second: {ends:?}");
        report("health check", checks);
    }
}

/// From the client's cancelling until `/metrics` shows the worker idle.
async fn cancel(server: &Server) {
    let mut times = Vec::new();
    for round in 0..60 {
        let crowded = message(json!({"problem": fleet(100, round), "options": {"timeLimit": "60s"}}));
        let (mut client, request) = (server.client().await, if round % 2 == 0 { endless() } else { crowded });
        let search = tokio::time::timeout(Duration::from_millis(20 + 10 * round), client.solve(request));
        assert!(search.await.is_err(), "the search was to outlast the wait");
        let freed = async {
            while !server.metrics().contains(IDLE) {
                tokio::task::yield_now().await;
            }
        };
        times.push(timed(freed).await.1);
    }
    report("worker freed", times);
}

async fn memory(server: &Server) {
    let mut client = server.client().await;
    let options = json!({"timeLimit": "0.005s"});
    for call in 1..=100_000 {
        let on_demo = || json!({"problem": fleet(2 + call as usize % 23, call), "options": options});
        match call % 10 {
            0 => _ = client.rank(message::<RankRequest>(json!({"problem": fleet(10, call)}))).await.unwrap(),
            1 => _ = client.validate(message::<ValidateRequest>(json!({"problem": bay()}))).await.unwrap(),
            2 => {
                let request = json!({"problem": {"mapId": format!("no map {call}")}});
                client.solve(message::<SolveRequest>(request)).await.unwrap_err();
            }
            3 => {
                // A map that the server has never seen.
                let rows = [".".repeat(20), format!("{call:020b}").replace('0', ".").replace('1', "@")];
                let problem =
                    json!({"grid": {"rows": rows}, "agents": [agent("a", cell(0, 0), cell(19, 0))]});
                client.solve(message::<SolveRequest>(json!({"problem": problem}))).await.unwrap();
            }
            // Dropping the stream cancels it.
            4 => _ = client.solve_stream(message::<SolveStreamRequest>(on_demo())).await.unwrap(),
            _ => {
                let refused = client.solve(message::<SolveRequest>(on_demo())).await.err();
                assert!(refused.is_none_or(|status| status.code() == Code::ResourceExhausted));
            }
        }
        if call % 10_000 == 0 {
            let page = server.metrics();
            let bytes = page.lines().find_map(|line| line.strip_prefix("process_resident_memory_bytes "));
            println!(
                "after {call} calls: {:.1} MiB",
                bytes.unwrap().parse::<f64>().unwrap() / f64::from(1 << 20)
            );
        }
    }
}
