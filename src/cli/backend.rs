//! Who answers a command's call: this process, or a server.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;

use super::flags::Engine;
use super::inline::Inline;
use super::input::MapFile;
use super::remote::{Credentials, Remote};
use super::ticker::{self, Ticker};
use super::{output, page};
use crate::api::answer::Times;
use crate::api::proto;
use crate::builtin;
use crate::cbs::select::Ranker;
use crate::formats;
use crate::formats::viewer::Progress;
use crate::server::{Call, Calls, Catalogue, LEARNED};

/// Where the call goes, and how its answer is shown.
#[derive(clap::Args)]
#[command(next_help_heading = "Answer")]
pub struct Target {
    /// Call this server, such as http://127.0.0.1:50051, instead of working in process
    #[arg(long, env = "CLEARWAY_SERVER", value_name = "URL")]
    server: Option<String>,
    #[command(flatten)]
    credentials: Credentials,
    /// Print the response as proto3 JSON, and nothing else
    #[arg(long, help_heading = "Answer")]
    pub json: bool,
}

impl Target {
    pub fn is_remote(&self) -> bool {
        self.server.is_some()
    }
}

/// What picks the conflicts.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Selection")]
pub struct Selector {
    /// learned, history, cardinal, lookahead-bound, lookahead-conflicts, lookahead-product,
    /// random, or a ranker's name [default: learned]
    #[arg(long, env = "CLEARWAY_SELECTOR", value_name = "NAME")]
    selector: Option<String>,
    /// Pick conflicts with this ranker, from `clearway train`
    #[arg(long, value_name = "FILE")]
    ranker: Option<PathBuf>,
}

impl Selector {
    /// The ranker that an answer calls `name@version`, if it is that of `--ranker` or a shipped one.
    pub fn find(&self, label: &str) -> Option<Arc<Ranker>> {
        let (name, version) = label.rsplit_once('@')?;
        let given = self.ranker.as_ref().and_then(|path| formats::ranker::read(path).ok());
        given.map(Arc::new).or_else(|| builtin::ranker(name)).filter(|ranker| ranker.version() == version)
    }
}

pub struct Backend {
    answerer: Answerer,
    /// Replaces the request's selector.
    selector: Option<String>,
}

enum Answerer {
    Local(Arc<Calls>),
    /// With the map of `--map`, which the server cannot be assumed to have.
    Remote(Box<Remote>, Option<Inline>),
}

impl Backend {
    pub fn new(
        target: &Target,
        map: Option<MapFile>,
        selector: Selector,
        engine: &Engine,
    ) -> anyhow::Result<Self> {
        let Selector { mut selector, ranker } = selector;
        if let Some(url) = &target.server {
            let local_only = ranker.is_some() || engine.changes_search();
            ensure!(
                !local_only,
                "--ranker, --preset, --heuristic and --without are the server's to set; drop them or --server"
            );
            let inline = map.map(|file| Inline::new(file.map));
            return Ok(Self {
                answerer: Answerer::Remote(Box::new(Remote::connect(url, &target.credentials)?), inline),
                selector,
            });
        }

        let mut catalogue = match map {
            Some(MapFile { id, map }) => Catalogue::new([(id, map)]),
            None => Catalogue::builtin(),
        };
        if let Some(path) = &ranker {
            let ranker = formats::ranker::read(path)?;
            let named = selector.replace(LEARNED.into());
            let agrees = named.is_none_or(|name| name == LEARNED || name == ranker.name());
            ensure!(agrees, "--selector and --ranker name different selectors; drop one");
            catalogue.pin(ranker);
        }
        Ok(Self { answerer: Answerer::Local(Calls::new(catalogue, engine.policy())), selector })
    }

    /// Adds each report of the search to `history`, and then its answer.
    pub fn solve(
        self,
        mut request: proto::SolveRequest,
        mut history: Option<&mut Vec<Progress>>,
    ) -> anyhow::Result<proto::SolveResponse> {
        if let Some(selector) = self.selector {
            request.options.get_or_insert_default().selector = selector;
        }
        let (cancel, ticker) = (ticker::interruption()?, Ticker::new());
        let is_watched = ticker.is_some() || history.is_some();
        let mut show = |best: &proto::SolveResponse| {
            ticker.iter().for_each(|ticker| ticker.show(best));
            history.iter_mut().for_each(|history| history.push(page::progress(best)));
        };
        match self.answerer {
            Answerer::Local(calls) => {
                let search = calls.check_solve(&request, Call { cancel, ..Call::now() })?;
                search.warning.iter().for_each(output::warn);
                let times = || Times { solve: search.call.arrival.elapsed(), ..Times::default() };
                let listener: &mut dyn FnMut(_) = &mut |best| show(&search.news(best, times()));
                let outcome = calls.solve(&search, is_watched.then_some(listener))?;
                let response = search.answer(outcome, times());
                show(&response);
                Ok(response)
            }
            Answerer::Remote(remote, inline) => {
                let with_positions =
                    request.options.as_ref().is_some_and(|options| options.include_positions);
                inline.iter().try_for_each(|map| map.send(&mut request.problem, &mut request.warm_start))?;
                let mut response = remote.follow(request, &cancel, show)?;
                inline.iter().try_for_each(|map| map.receive_paths(&mut response.paths, with_positions))?;
                drop(ticker);
                // An optimal plan needs no explanation, so this is a warning. Any other status shows its own.
                if response.status() == proto::SolveStatus::Optimal && !response.explanation.is_empty() {
                    output::warn(formats::text::printable(&response.explanation));
                }
                Ok(response)
            }
        }
    }

    pub fn rank(self, mut request: proto::RankRequest) -> anyhow::Result<proto::RankResponse> {
        request.selector = self.selector.unwrap_or(request.selector);
        match self.answerer {
            Answerer::Local(calls) => {
                let ranking = calls.check_rank(&request, Call::now())?;
                ranking.search.warning.iter().for_each(output::warn);
                Ok(calls.rank(&ranking)?)
            }
            Answerer::Remote(remote, inline) => {
                inline.iter().try_for_each(|map| map.send(&mut request.problem, &mut request.paths))?;
                let mut response = remote.rank(request)?;
                inline.iter().try_for_each(|map| map.receive_conflicts(&mut response.conflicts))?;
                inline.iter().try_for_each(|map| map.receive_paths(&mut response.paths, false))?;
                Ok(response)
            }
        }
    }

    pub fn validate(self, mut request: proto::ValidateRequest) -> anyhow::Result<proto::ValidateResponse> {
        match self.answerer {
            Answerer::Local(calls) => Ok(calls.validate(&request)?),
            Answerer::Remote(remote, inline) => {
                inline.iter().try_for_each(|map| map.send(&mut request.problem, &mut request.paths))?;
                remote.validate(request)
            }
        }
    }
}
