use super::DataWriter;
use super::reader::parse;
use crate::cbs::select::FEATURE_COUNT;
use crate::training::{Batch, Example};

/// Written in version 1 and never to be edited: every later release must read it.
const SAMPLE: &str = include_str!("../../../../tests/data/version-1.dat");

fn read(source: &str) -> Result<(Vec<Batch>, Vec<String>), String> {
    let mut batches = Vec::new();
    let warnings = parse("sample", source.as_bytes(), &mut |batch| {
        batches.push(batch);
        Ok(())
    })?;
    Ok((batches, warnings))
}

fn examples(source: &str) -> Vec<Example> {
    read(source).unwrap().0.into_iter().flat_map(|batch| batch.examples).collect()
}

#[test]
fn the_kept_sample_means_what_it_always_did_and_is_written_back_exactly() {
    let (batches, warnings) = read(SAMPLE).unwrap();
    assert_eq!(warnings, [""; 0]);
    let sizes: Vec<_> = batches.iter().map(|batch| (batch.instance, batch.examples.len())).collect();
    assert_eq!(sizes, [(0, 2), (2, 0), (4, 1)]);
    assert_eq!(batches[0].origin.features, [2, 14, 29]);
    assert_eq!(batches[0].examples[0].labelled().nth(1), Some((0, &[0.0, 1.0, 0.3333][..])));

    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = DataWriter::create(file.path()).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    assert_eq!(writer.finish().unwrap(), 3);
    assert_eq!(std::fs::read_to_string(file.path()).unwrap(), SAMPLE);
}

#[test]
fn a_file_cut_anywhere_gives_the_nodes_before_the_cut() {
    let whole = examples(SAMPLE);
    for end in 0..SAMPLE.len() {
        let (cut, kept) = (&SAMPLE[..end], examples(&SAMPLE[..end]));
        // A cut between two lines cannot be seen, and leaves the last node fewer conflicts.
        let exact = if cut.ends_with('\n') { kept.len().saturating_sub(1) } else { kept.len() };
        assert_eq!(kept[..exact], whole[..exact], "{cut}");
        assert!(kept.len() >= 2 || !cut.contains("instance: 2"));
    }
    let (_, warnings) = read(SAMPLE.strip_suffix("5\n# end\n").unwrap()).unwrap();
    assert_eq!(warnings, ["it is cut off in line 21, so its last node is left out"]);
}

#[test]
fn joined_files_keep_their_own_headers() {
    let (batches, _) = read(&(SAMPLE.to_owned() + &SAMPLE.replace("map: site", "map: hall"))).unwrap();
    let maps: Vec<_> = batches.iter().map(|batch| batch.origin.map.as_str()).collect();
    assert_eq!(maps, ["site", "site", "site", "hall", "hall", "hall"]);
}

#[test]
fn a_plain_file_may_have_grades_comments_and_raw_values() {
    let plain =
        "# query: one\n3 qid:7 1:4 # a\n1 qid:7 1:1\n2 qid:7\t1:2 2:-5\n\n1 qid:9 1:1\n+2 qid:9 2:1e0";
    let found = examples(plain);
    assert_eq!((found.len(), found[0].width(), found[0].pairs()), (2, FEATURE_COUNT, 3));
    assert_eq!(found[0].row(1)[..3], [0.5, -1.0, 0.0]);
    assert_eq!(examples(plain.strip_suffix("1e0").unwrap()), found[..1]);
}

#[test]
fn an_unknown_feature_is_left_out_with_a_warning() {
    let (batches, warnings) = read(&SAMPLE.replace("15:step", "15:tide")).unwrap();
    assert_eq!(batches[0].examples[0].row(0), [1.0, -1.0]);
    assert!(warnings[0].contains("\"tide\" is unknown"));
}

#[test]
fn faults_name_their_line() {
    for (old, new, words) in [
        ("data: 1", "data: 2", "line 1: the format's version is 2"),
        ("+bypass", "+magic", "line 2: the engine's technique \"magic\""),
        (": 0123", ": 123", "line 6: fingerprint must"),
        ("15:step", "15:cardinal", "line 10: the feature \"15:cardinal\" is repeated"),
        ("# features", "# columns", "line 11: the header above"),
        ("0.3333", "0,3333", "line 13: a feature's value must be a finite number"),
        ("0.3333", "nan", "line 13: a feature's value"),
        ("30:0.3333", "31:1", "line 13: feature 31 is not in the header"),
        ("30:0.3333", "3:1", "line 13: feature 3 is repeated or out of order"),
        ("0 qid:2", "0 2:1", "line 16: expected SVMrank's"),
        ("0 qid:2", "0 qid:1", "line 16: qid 1 came before"),
    ] {
        let fault = read(&SAMPLE.replace(old, new)).unwrap_err();
        assert!(fault.starts_with(words), "{new}: {fault}");
    }
    assert!(read("1 qid:1 0:1\n").unwrap_err().contains("numbered from 1"));
    assert!(read("type octile").unwrap_err().contains("expected SVMrank's"));
}
