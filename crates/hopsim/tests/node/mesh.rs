use std::collections::BTreeSet;
use std::fs::{self, File};
use std::net::{SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::process::{Child, Command, Output};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use hopsim_base::{Rng, Stream};
use serde_json::Value;
use tempfile::TempDir;

use crate::delay::SlowLink;

pub(crate) const HOPSIM: &str = env!("CARGO_BIN_EXE_hopsim");
pub(crate) const EPIDEMIC: &str = "protocol = { name = 'epidemic' }";
pub(crate) const THREE: [(usize, usize); 2] = [(0, 1), (1, 2)];

/// Nodes with ids from 0, which end when this does.
pub(crate) struct Mesh {
    folder: TempDir,
    pub(crate) addresses: Vec<SocketAddr>,
    processes: Vec<Option<Child>>,
    slow_links: Vec<SlowLink>,
}

/// One at an address that no other test has been given.
pub(crate) fn free_socket() -> UdpSocket {
    static GIVEN: Mutex<BTreeSet<SocketAddr>> = Mutex::new(BTreeSet::new());
    let is_new = |socket: &UdpSocket| GIVEN.lock().unwrap().insert(socket.local_addr().unwrap());
    std::iter::repeat_with(|| UdpSocket::bind("127.0.0.1:0").unwrap()).find(is_new).unwrap()
}

pub(crate) fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut rng = Rng::new(seed, Stream::Traffic);
    (0..length).map(|_| rng.below(256) as u8).collect()
}

/// Distinct lines, in sorted order.
pub(crate) fn lines(tag: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{tag} {number:05}")).collect()
}

impl Mesh {
    /// A key and room for `count` nodes, with no configs yet.
    pub(crate) fn empty(count: usize) -> Self {
        let mesh = Self {
            folder: tempfile::tempdir().unwrap(),
            addresses: (0..count).map(|_| free_socket().local_addr().unwrap()).collect(),
            processes: (0..count).map(|_| None).collect(),
            slow_links: Vec::new(),
        };
        assert!(mesh.hopsim(&["node", "--new-key", "key"], b"").status.success());
        mesh
    }

    /// Nodes on loopback, not yet started, where each of `links` makes two of them peers.
    pub(crate) fn linked(links: &[(usize, usize)], settings: &str) -> Self {
        let count = links.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap_or(1);
        let mesh = Self::empty(count);
        for node in 0..count {
            let both_ways = links.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
            let peers = both_ways.filter(|link| link.0 == node).map(|link| mesh.addresses[link.1]);
            mesh.list_peers(node, &Vec::from_iter(peers), settings);
        }
        mesh
    }

    /// The same, running, once all know their neighbours.
    pub(crate) fn running(links: &[(usize, usize)], settings: &str) -> Self {
        Self::linked(links, settings).started(links)
    }

    /// The same, with links that take time. Without, a relayed copy may overtake a direct one.
    pub(crate) fn running_slowly(links: &[(usize, usize)], settings: &str) -> Self {
        let mut mesh = Self::linked(links, settings);
        let mut peers = vec![Vec::new(); mesh.addresses.len()];
        for &(a, b) in links {
            let link = SlowLink::between([mesh.addresses[a], mesh.addresses[b]]);
            peers[a].push(link.peers[0]);
            peers[b].push(link.peers[1]);
            mesh.slow_links.push(link);
        }
        peers.iter().enumerate().for_each(|(node, peers)| mesh.list_peers(node, peers, settings));
        mesh.started(links)
    }

    /// Starts every node that is not running, and waits until all know their neighbours.
    pub(crate) fn started(mut self, links: &[(usize, usize)]) -> Self {
        for node in 0..self.addresses.len() {
            if self.processes[node].is_none() {
                self.start(node);
            }
        }
        for node in 0..self.addresses.len() {
            self.meets(node, links.iter().filter(|link| link.0 == node || link.1 == node).count());
        }
        self
    }

    pub(crate) fn list_peers(&self, node: usize, peers: &[SocketAddr], settings: &str) {
        let (listen, peers) =
            (self.addresses[node], Vec::from_iter(peers.iter().map(ToString::to_string)));
        self.configure(node, &format!("listen = '{listen}'\npeers = {peers:?}\n{settings}"));
    }

    pub(crate) fn configure(&self, node: usize, settings: &str) {
        let x = node * 200;
        let text = format!("id = {node}\nkey_file = 'key'\nposition = [{x}, 0]\n{settings}\n");
        fs::write(self.path(&format!("{node}.toml")), text).unwrap();
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn start(&mut self, node: usize) {
        self.start_under(node, &[]);
    }

    /// Starts a node through a `wrapper`, a command that ends by becoming its arguments.
    pub(crate) fn start_under(&mut self, node: usize, wrapper: &[&str]) {
        let config = format!("{node}.toml");
        let words = [wrapper, &[HOPSIM, "node", "--config", &config]].concat();
        let log = File::options().create(true).append(true).open(self.path(&format!("{node}.log")));
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).current_dir(self.folder.path()).stderr(log.unwrap());
        self.processes[node] = Some(command.spawn().unwrap());
        self.until("the node answers", || self.ask(node, &["status"], b"").status.success());
    }

    pub(crate) fn pid(&self, node: usize) -> u32 {
        self.processes[node].as_ref().unwrap().id()
    }

    /// Ends a node with SIGKILL.
    pub(crate) fn kill(&mut self, node: usize) {
        if let Some(mut process) = self.processes[node].take() {
            _ = process.kill();
            _ = process.wait();
        }
    }

    pub(crate) fn signal(&self, node: usize, name: &str) {
        let kill = format!("kill -s {name} {}", self.pid(node));
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Ends a node with SIGTERM, and checks that it took that well.
    pub(crate) fn stop(&mut self, node: usize) {
        self.signal(node, "TERM");
        assert!(self.processes[node].take().unwrap().wait().unwrap().success());
    }

    pub(crate) fn log(&self, node: usize) -> String {
        fs::read_to_string(self.path(&format!("{node}.log"))).unwrap_or_default()
    }

    pub(crate) fn hopsim(&self, args: &[&str], input: &[u8]) -> Output {
        let mut command = assert_cmd::Command::new(HOPSIM);
        command.current_dir(self.folder.path()).args(args).timeout(Duration::from_secs(120));
        command.write_stdin(input).output().unwrap()
    }

    /// Runs one of a node's clients.
    pub(crate) fn ask(&self, node: usize, args: &[&str], input: &[u8]) -> Output {
        self.hopsim(&[args, &["--config", &format!("{node}.toml")]].concat(), input)
    }

    #[track_caller]
    pub(crate) fn tell(&self, node: usize, args: &[&str], input: &[u8]) -> Vec<u8> {
        let output = self.ask(node, args, input);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    #[track_caller]
    pub(crate) fn send(&self, from: usize, to: usize, payload: &[u8]) {
        self.tell(from, &["send", "--to", &to.to_string()], payload);
    }

    /// Sends each of `lines` to one node or else to all, and gives their ids.
    #[track_caller]
    pub(crate) fn send_lines(
        &self,
        from: usize,
        to: Option<usize>,
        lines: &[String],
    ) -> Vec<String> {
        let to = to.map_or("--all".to_owned(), |to| format!("--to={to}"));
        let ids = self.tell(from, &["send", "--lines", &to], lines.join("\n").as_bytes());
        String::from_utf8(ids).unwrap().lines().map(str::to_owned).collect()
    }

    /// Replaces the folder `to` with a copy of the files in the folder `from`.
    pub(crate) fn copy_folder(&self, from: &str, to: &str) {
        _ = fs::remove_dir_all(self.path(to));
        fs::create_dir(self.path(to)).unwrap();
        for file in fs::read_dir(self.path(from)).unwrap().map(Result::unwrap) {
            if file.file_type().unwrap().is_file() {
                fs::copy(file.path(), self.path(to).join(file.file_name())).unwrap();
            }
        }
    }

    /// The ids of the messages that a node's log has as dropped or not passed on, for this `reason`.
    pub(crate) fn logged(&self, node: usize, reason: &str) -> BTreeSet<String> {
        let (log, mut ids) = (self.log(node), BTreeSet::new());
        let is_loss = |line: &&str| {
            ["dropped", "not passed on"]
                .iter()
                .any(|what| line.contains(&format!("{what}, {reason}")))
        };
        let lists = log.lines().filter(is_loss).filter_map(|line| line.rsplit_once("): "));
        for range in lists.flat_map(|(_, list)| list.split(' ')) {
            let ends = range.split_once("..").unwrap_or((range, range));
            let [(source, first), (_, last)] =
                [ends.0, ends.1].map(|id| id.split_once('-').unwrap());
            let numbers = first.parse::<u64>().unwrap()..=last.parse().unwrap();
            ids.extend(numbers.map(|number| format!("{source}-{number}")));
        }
        ids
    }

    pub(crate) fn status(&self, node: usize) -> Value {
        serde_json::from_slice(&self.tell(node, &["status", "--format", "json"], b"")).unwrap()
    }

    /// The figure at a JSON pointer into a node's status.
    pub(crate) fn figure(&self, node: usize, pointer: &str) -> u64 {
        self.status(node).pointer(pointer).and_then(Value::as_u64).unwrap()
    }

    #[track_caller]
    pub(crate) fn reaches(&self, node: usize, pointer: &str, least: u64) {
        let what = format!("{pointer} is {least} at node {node}");
        self.until(&what, || self.figure(node, pointer) >= least);
    }

    #[track_caller]
    pub(crate) fn meets(&self, node: usize, neighbours: usize) {
        let known = || self.status(node)["neighbours"].as_array().unwrap().len();
        self.until("the neighbours are known", || known() == neighbours);
    }

    /// Waits for at least `count` messages, and empties the inbox.
    #[track_caller]
    pub(crate) fn receive(&self, node: usize, count: u64) -> Vec<Value> {
        self.reaches(node, "/inbox/messages", count);
        let lines = String::from_utf8(self.tell(node, &["recv", "--format", "json"], b"")).unwrap();
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub(crate) fn texts(&self, node: usize, count: u64) -> Vec<String> {
        let letters = self.receive(node, count);
        let mut texts = Vec::from_iter(
            letters.iter().map(|letter| letter["text"].as_str().unwrap().to_owned()),
        );
        texts.sort();
        texts
    }

    /// The limit is far beyond what even a busy machine needs, and only keeps a failure from hanging.
    #[track_caller]
    pub(crate) fn until(&self, what: &str, mut is_so: impl FnMut() -> bool) {
        let start = Instant::now();
        while !is_so() {
            let logs = || String::from_iter((0..self.processes.len()).map(|node| self.log(node)));
            assert!(start.elapsed().as_secs() < 90, "waited in vain until {what}:\n{}", logs());
            std::thread::sleep(Duration::from_millis(40));
        }
    }
}

impl Drop for Mesh {
    fn drop(&mut self) {
        (0..self.processes.len()).for_each(|node| self.kill(node));
    }
}

/// Checks for an exit `code`, and an error with each of `words` in it.
#[track_caller]
pub(crate) fn assert_fails(output: &Output, code: i32, words: &[&str]) {
    let error = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{error}");
    assert!(words.iter().all(|word| error.contains(word)), "expected {words:?} in:\n{error}");
}
