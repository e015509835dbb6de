//! `clearway serve`

use std::io::{self, IsTerminal, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::anyhow;
use clap::builder::RangedU64ValueParser;
use tokio::runtime;
use tracing::level_filters::LevelFilter;

use super::flags::{self, Engine};
use super::output;
use crate::server::{Admin, Calls, Catalogue, Policy, Server};

#[derive(clap::Args)]
pub struct Args {
    /// The gRPC address. Port 0 takes a free one
    #[arg(long, env = "CLEARWAY_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:50051")]
    #[arg(value_parser = address)]
    listen: SocketAddr,
    /// The address of /metrics
    #[arg(long, env = "CLEARWAY_ADMIN_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:9464")]
    #[arg(value_parser = address)]
    admin_listen: SocketAddr,
    /// A folder of .map files. A map's id is its file's stem [default: the map "demo"]
    #[arg(long, env = "CLEARWAY_MAPS", value_name = "DIR")]
    maps: Option<PathBuf>,
    /// A folder of rankers, used before the built-in ones
    #[arg(long, env = "CLEARWAY_RANKERS", value_name = "DIR")]
    rankers: Option<PathBuf>,
    /// Searches that run at once [default: one for each core]
    #[arg(long, env = "CLEARWAY_WORKERS", value_name = "N")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    workers: Option<usize>,
    /// The selector of calls that name none [default: learned]
    #[arg(long, env = "CLEARWAY_SELECTOR", value_name = "NAME")]
    selector: Option<String>,
    /// The time limit of calls that give none [default: 10s]
    #[arg(long, env = "CLEARWAY_TIME_LIMIT", value_name = "TIME", value_parser = flags::duration)]
    time_limit: Option<Duration>,
    /// Longer time limits are cut to this
    #[arg(long, env = "CLEARWAY_MAX_TIME_LIMIT", value_name = "TIME", default_value = "10m")]
    #[arg(value_parser = flags::duration)]
    max_time_limit: Duration,
    /// Memory for the distance tables that calls share [default: 256MiB]
    #[arg(long, env = "CLEARWAY_CACHE_SIZE", value_name = "SIZE", value_parser = flags::bytes)]
    cache_size: Option<usize>,
    /// What goes to standard error: off, error, warn, info or debug
    #[arg(long, env = "CLEARWAY_LOG", value_name = "LEVEL", default_value = "info")]
    log: LevelFilter,
    #[command(flatten)]
    engine: Engine,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let colour = io::stderr().is_terminal();
    tracing_subscriber::fmt()
        .with_max_level(args.log)
        .with_writer(io::stderr)
        .with_ansi(colour)
        .with_target(false)
        .init();

    // Everything that can be wrong is found before a port is bound.
    let catalogue = Catalogue::load(args.maps.as_deref(), args.rankers.as_deref())?;
    let policy = args.policy();
    catalogue.check_selector(&policy.selector).map_err(|fault| anyhow!("--selector: {fault}"))?;
    catalogue.warnings(policy.settings).iter().for_each(|warning| tracing::warn!("{warning}"));
    for map in catalogue.list(policy.settings).maps {
        tracing::info!(id = map.id, vertices = map.vertices, ranker = map.ranker, "map");
    }
    let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let workers = args.workers.and_then(NonZeroUsize::new).unwrap_or_else(cores);

    // A thread for each worker of the two pools.
    let runtime =
        runtime::Builder::new_multi_thread().max_blocking_threads(2 * workers.get()).enable_all().build()?;
    runtime.block_on(async {
        let shutdown = shutdown()?;
        let (server, admin) = (Server::bind(args.listen)?, Admin::bind(args.admin_listen).await?);
        let (address, admin_address) = (server.address()?, admin.address()?);
        if !address.ip().is_loopback() {
            tracing::warn!(%address, "reachable from the network, with no encryption or authentication");
        }
        output::print(|out| writeln!(out, "gRPC on {address}\nmetrics on http://{admin_address}/metrics"))?;
        tokio::select! {
            served = server.serve(Calls::new(catalogue, policy), workers, shutdown) => served,
            served = admin.serve() => Ok(served?),
        }
    })
}

impl Args {
    fn policy(&self) -> Policy {
        let base = self.engine.policy();
        Policy {
            selector: self.selector.clone().unwrap_or(base.selector),
            time_limit: self.time_limit.unwrap_or(base.time_limit),
            max_time_limit: self.max_time_limit,
            cache_size: self.cache_size.unwrap_or(base.cache_size),
            ..base
        }
    }
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let first = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    first.ok_or_else(|| "give a host and a port, such as 127.0.0.1:50051".into())
}

/// Completes at SIGINT or SIGTERM. Both are caught from the moment of this call.
#[cfg(unix)]
fn shutdown() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        tracing::info!("shutting down");
    })
}

#[cfg(windows)]
fn shutdown() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
