//! Runs the binary in a folder of its own, as a command or as a server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use clearway::proto::planner_service_client::PlannerServiceClient;
use clearway::proto::{SolveRequest, SolveResponse};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tempfile::TempDir;
use tonic::transport::Channel;

/// A corridor with one bay. For two agents to change ends, one steps into the bay and one waits: 4 + 2 + 4 + 1.
pub const BAY: [&str; 2] = [".....", "@@.@@"];
pub const BAY_COST: u32 = 11;
pub const BAY_MAP: &str = "type octile\nheight 2\nwidth 5\nmap\n.....\n@@.@@\n";
pub const BAY_SCEN: &str = "version 1\n0\tbay.map\t5\t2\t0\t0\t4\t0\t4\n0\tbay.map\t5\t2\t4\t0\t0\t0\t4\n";
pub const RANKER: &str = include_str!("../../rankers/general.ranker.json");

/// Only keeps a failing test from hanging.
pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn cell(x: u32, y: u32) -> Value {
    json!({"cell": {"x": x, "y": y}})
}

pub fn agent(id: &str, start: Value, goal: Value) -> Value {
    json!({"id": id, "start": start, "goal": goal})
}

pub fn bay_agents() -> Value {
    json!([agent("east", cell(0, 0), cell(4, 0)), agent("west", cell(4, 0), cell(0, 0))])
}

pub fn bay() -> Value {
    json!({"grid": {"rows": BAY}, "agents": bay_agents()})
}

/// Far too crowded for an optimal search to end: 200 agents cross a 16 x 16 grid.
pub fn crowd() -> Value {
    let cross = |n: u32| agent(&n.to_string(), cell(n % 16, n / 16), cell(15 - n % 16, 15 - n / 16));
    json!({"grid": {"rows": vec![".".repeat(16); 16]}, "agents": (0..200).map(cross).collect::<Vec<_>>()})
}

pub fn endless() -> SolveRequest {
    message(json!({"problem": crowd(), "options": {"timeLimit": "600s", "strategy": "STRATEGY_OPTIMAL"}}))
}

pub fn message<M: DeserializeOwned>(json: Value) -> M {
    serde_json::from_str(&json.to_string()).unwrap()
}

/// A folder that holds `bay.map` and `bay.scen`, and the variables to run with.
pub struct Site {
    folder: TempDir,
    variables: Vec<(&'static str, &'static str)>,
}

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Site {
    pub fn new() -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), variables: Vec::new() };
        site.write("bay.map", BAY_MAP).write("bay.scen", BAY_SCEN);
        site
    }

    /// With the demo's map and tasks too, as `site.map` and `site.scen`.
    pub fn warehouse() -> Self {
        let site = Self::new();
        site.write("site.map", include_str!("../../examples/demo.map"));
        site.write("site.scen", include_str!("../../examples/demo.scen"));
        site
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn set(&mut self, variable: &'static str, value: &'static str) {
        self.variables.push((variable, value));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    /// Writes in one step, so that a server never sees half of it.
    pub fn replace(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::rename(self.write(".next", contents).path(".next"), self.path(name)).unwrap();
    }

    pub fn run(&self, line: &str) -> Run {
        self.run_with_input(line, "")
    }

    pub fn run_with_input(&self, line: &str, input: &str) -> Run {
        self.write("stdin", input);
        let output =
            self.command(line).stdin(std::fs::File::open(self.path("stdin")).unwrap()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// Starts a command, and does not wait for it.
    pub fn start(&self, line: &str) -> Child {
        self.command(line).stdout(Stdio::piped()).spawn().unwrap()
    }

    /// Starts a server on free ports. Its log goes to the file `log`.
    pub fn serve(&self, flags: &str) -> Server {
        self.launch(&mut self.command(&format!("{SERVE} {flags}")))
    }

    pub fn launch(&self, command: &mut Command) -> Server {
        let log = std::fs::File::create(self.path("log")).unwrap();
        let process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut server = Server { process, url: String::new(), admin: String::new() };
        let mut lines = BufReader::new(server.process.stdout.take().unwrap()).lines();
        let mut next = || lines.next().unwrap_or_else(|| panic!("no server: {}", self.log())).unwrap();
        server.url = next().replace("gRPC on ", "http://");
        server.admin = next().replace("metrics on http://", "").replace("/metrics", "");
        server
    }

    pub fn log(&self) -> String {
        self.read("log")
    }

    /// Waits for a line of the log that has these words.
    #[track_caller]
    pub fn logs(&self, words: &str) -> String {
        let give_up = Instant::now() + PATIENCE;
        loop {
            let log = self.log();
            if let Some(line) =
                log.split_inclusive('\n').find(|line| line.contains(words) && line.ends_with('\n'))
            {
                return line.into();
            }
            assert!(Instant::now() < give_up, "never saw {words} in {log}");
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_clearway"));
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"CLEARWAY_"))
        {
            command.env_remove(name);
        }
        command
            .args(line.split_whitespace())
            .envs(self.variables.iter().copied())
            .current_dir(self.folder.path());
        command
    }
}

pub const SERVE: &str = "serve --listen 127.0.0.1:0 --admin-listen 127.0.0.1:0";

impl Run {
    #[track_caller]
    pub fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, code, "{}", self.err);
        serde_json::from_str(&self.out).unwrap()
    }

    #[track_caller]
    pub fn says(&self, code: i32, words: &str) {
        assert!(
            self.code == code && self.out.contains(words),
            "status {}: {}{}",
            self.code,
            self.out,
            self.err
        );
    }

    #[track_caller]
    pub fn refuses(&self, words: &str) {
        assert!(self.err.contains(words), "expected {words:?} in: {}", self.err);
        assert_eq!((self.code, self.out.as_str()), (2, ""));
    }
}

pub struct Server {
    pub process: Child,
    pub url: String,
    pub admin: String,
}

impl Server {
    pub async fn channel(&self) -> Channel {
        Channel::from_shared(self.url.clone()).unwrap().connect().await.unwrap()
    }

    pub async fn client(&self) -> PlannerServiceClient<Channel> {
        PlannerServiceClient::new(self.channel().await)
    }

    pub async fn solve(&self, request: SolveRequest) -> Result<SolveResponse, tonic::Code> {
        let answer = self.client().await.solve(request).await;
        answer.map(tonic::Response::into_inner).map_err(|status| status.code())
    }

    pub fn metrics(&self) -> String {
        let mut stream = TcpStream::connect(&self.admin).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut page = String::new();
        stream.read_to_string(&mut page).unwrap();
        page
    }

    pub async fn reloaded(&self, kind: &str, result: &str, count: u32) {
        self.until(&format!(r#"clearway_reloads_total{{kind="{kind}",result="{result}"}} {count}"#)).await;
    }

    /// Waits until `/metrics` has the line.
    pub async fn until(&self, line: &str) {
        self.until_any(|found| found == line, line).await;
    }

    /// Waits until a line of `/metrics` fits. `what` names it in a failure.
    pub async fn until_any(&self, fits: impl Fn(&str) -> bool, what: &str) {
        let give_up = Instant::now() + PATIENCE;
        while !self.metrics().lines().any(&fits) {
            assert!(Instant::now() < give_up, "never saw {what} in {}", self.metrics());
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
