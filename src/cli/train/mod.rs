//! `clearway train`: learns a ranker for one map, or a general one from several.

mod args;
mod destination;
mod schedule;
mod session;

use std::io::Write;
use std::path::Path;

use anyhow::Context;
pub use args::Args;
use schedule::{Schedule, Stage};
use session::Session;

use super::{describe, output, progress};
use crate::cbs::select::Ranker;
use crate::formats::svmrank::{self, Writer};
use crate::formats::{FileError, engine, ranker, text};
use crate::training::{Corpus, Exam, Rig};

/// The features that the report lists.
const SHOWN: usize = 10;

pub fn run(args: Args) -> anyhow::Result<()> {
    let schedule = Schedule::new(args.budget);
    let rig = args.engine.rig(&args.jobs, schedule.time_limit(args.collecting.time_limit), args.seed);
    for path in args.fitting.data.iter().chain(&args.fitting.test_data).filter(|path| *path != Path::new("-"))
    {
        path.metadata().map_err(|error| FileError::new(path, error))?;
    }
    if args.fitting.data.is_empty() {
        return from_searches(&args, &schedule, rig);
    }
    let corpus = read_corpus(&args, &rig)?;
    let out = destination::of_ranker(&args, corpus.only_map())?;
    finish(&args, corpus, None, &out, &rig).map(drop)
}

fn from_searches(args: &Args, schedule: &Schedule, rig: Rig) -> anyhow::Result<()> {
    let mut session = Session::new(args, schedule, rig)?;
    let export = args.collecting.export.as_ref();
    if let Some(path) = export {
        super::destination::check("--export", path, args.inputs())?;
        if args.out.is_none() {
            session.calibrate()?;
            let mut writer = Writer::create(path)?;
            session.collect(&mut writer, None)?;
            let (nodes, path) = (output::count(writer.finish()?, "node"), path.display());
            return output::print(|out| {
                writeln!(out, "Wrote {nodes}. Fit to them with `clearway train --data {path}`.")
            });
        }
    }
    let out = destination::of_ranker(args, session.only_map())?;
    let mut corpus = Corpus::new(args.design(rig.engine, &session.features).map_err(anyhow::Error::msg)?);
    session.calibrate()?;

    // The data is on disk from the start, so that no way of ending the process can lose it.
    let data = export.cloned().map_or_else(|| destination::of_journal(&out), Ok)?;
    output::to_stderr(format_args!(
        "If this run is stopped, `clearway train --data {}` fits what it has.",
        data.display()
    ));
    let mut writer = Writer::create(&data)?;
    let collected = session.collect(&mut writer, Some(&mut corpus));
    let nodes = writer.finish();
    let rig = rig.until(schedule.end_of(Stage::Fit));
    let ranker = collected.and_then(|()| finish(args, corpus, Some(&session), &out, &rig));
    if export.is_none() && (ranker.is_ok() || matches!(nodes, Ok(0))) {
        std::fs::remove_file(&data).map_err(|error| FileError::new(&data, error))?;
    }
    let ranker = ranker?;
    nodes?;
    session.race(ranker, &out)
}

/// The first of the data decides the engine and the features, where no flag does.
fn read_corpus(args: &Args, rig: &Rig) -> anyhow::Result<Corpus> {
    let files = &args.fitting.data;
    let bar = progress::stage(&format!("Reading {}.", output::count(files.len(), "file")), Some(files.len()));
    let mut corpus = None;
    for path in files {
        let warnings = svmrank::read(path, &mut |batch| {
            let origin = &batch.origin;
            let corpus = match &mut corpus {
                Some(corpus) => corpus,
                None => {
                    let engine =
                        origin.engine.filter(|_| !args.engine.changes_search()).unwrap_or(rig.engine);
                    let features = args.fitting.features.as_ref().map_or(&origin.features, |set| &set.0);
                    corpus.insert(Corpus::new(args.design(engine, features)?))
                }
            };
            if let Some(other) = origin.engine.filter(|&other| other != corpus.engine()) {
                let [other, wanted] = [other, corpus.engine()].map(engine::describe);
                return Err(format!("the data is from {other}, but the ranker is to be for {wanted}"));
            }
            corpus.add(&batch).map_err(|missing| missing.to_string())
        })?;
        bar.suspend(|| warnings.iter().for_each(output::warn));
        bar.inc(1);
    }
    corpus.context("--data: nothing to learn from, as the files hold no nodes")
}

/// Fits, tests, writes and describes the ranker.
fn finish(
    args: &Args,
    corpus: Corpus,
    session: Option<&Session>,
    path: &Path,
    rig: &Rig,
) -> anyhow::Result<Ranker> {
    let bar = progress::stage("Fitting.", None);
    let fitted = corpus.fit(&ranker::name_of(path), rig)?;
    drop(bar);
    fitted.warnings.iter().for_each(output::warn);
    let mut ranker = fitted.ranker;

    let mut exam = Exam::new(&ranker);
    session.iter().try_for_each(|session| session.test(&mut exam))?;
    for path in &args.fitting.test_data {
        let mut other_engine = None;
        let warnings = svmrank::read(path, &mut |batch| {
            other_engine =
                other_engine.or(batch.origin.engine.filter(|&other| other != ranker.scope().engine));
            exam.add(&batch).map_err(|missing| missing.to_string())
        })?;
        let other_engine = other_engine.map(|other| {
            format!("{} is from {}, unlike the ranker", path.display(), engine::describe(other))
        });
        warnings.into_iter().chain(other_engine).for_each(output::warn);
    }
    if let Some(provenance) = ranker.provenance_mut() {
        (provenance.test, provenance.test_instances) = (exam.overall(), exam.instances());
    }

    ranker::write(path, &ranker)?;
    output::print(|out| {
        describe::ranker(out, &ranker, SHOWN)?;
        if exam.by_map().count() > 1 {
            writeln!(out, "\nswapped pairs  top pick  nodes  map")?;
            for (map, test) in exam.by_map() {
                let (swapped, top_pick) = (100.0 * test.swapped_pairs, 100.0 * test.top_pick);
                writeln!(
                    out,
                    "{swapped:>12.2}%  {top_pick:>7.2}%  {:>5}  {}",
                    test.nodes,
                    text::printable(map)
                )?;
            }
        }
        writeln!(
            out,
            "\nWrote {0}. Try it with `clearway solve --ranker {0} ...`, and the same layout flags.",
            path.display()
        )
    })?;
    Ok(ranker)
}
