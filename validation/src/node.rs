//! What it costs a real node to forward, beside a bare relay of UDP datagrams. Linux only.

use std::net::{SocketAddr, UdpSocket};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use hopsim_base::Id;
use hopsim_node::{Client, Selection};

use crate::Outcome;
use crate::grid::millis;

const PAYLOAD: [u8; 1000] = [7; 1000];
const PATIENCE: Duration = Duration::from_secs(20);
/// So many are sent at a time, which no queue is too short for.
const BURST: usize = 50;

struct Node(Child);

impl Drop for Node {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn bind() -> Outcome<(SocketAddr, UdpSocket)> {
    let socket = UdpSocket::bind("127.0.0.1:0")?;
    socket.set_read_timeout(Some(PATIENCE))?;
    Ok((socket.local_addr()?, socket))
}

fn cpu_seconds(task: &str) -> Outcome<f64> {
    let figures = fs::read_to_string(format!("/proc/{task}/schedstat"))?;
    Ok(figures.split(' ').next().unwrap_or_default().parse::<f64>()? / 1e9)
}

fn median_millis(mut pass: impl FnMut() -> Outcome<()>) -> Outcome<f64> {
    let mut times = Vec::new();
    for _ in 0..201 {
        let mut outcome = Ok(());
        times.push(millis(|| outcome = pass()));
        outcome?;
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}

/// Three in a row.
fn start(folder: &Path, protocol: &str) -> Outcome<Vec<(Node, Client)>> {
    let addresses = [bind()?, bind()?, bind()?].map(|bound| bound.0);
    let hopsim = std::env::current_exe()?.with_file_name("hopsim");
    let command = || Command::new(&hopsim);
    command().args(["node", "--new-key", "key"]).current_dir(folder).output()?;
    let start = |id: usize| {
        let peers = (0..3).filter(|&other| id.abs_diff(other) == 1);
        let peers = Vec::from_iter(peers.map(|peer| addresses[peer].to_string()));
        let (listen, config) = (addresses[id], folder.join(format!("{id}.toml")));
        let keys = format!("id = {id}\nkey_file = 'key'\nlisten = '{listen}'\npeers = {peers:?}");
        fs::write(&config, format!("{keys}\nprotocol.name = '{protocol}'"))?;
        let node = Node(command().args(["node", "-c"]).arg(config).stderr(Stdio::null()).spawn()?);
        thread::sleep(Duration::from_millis(500));
        Ok((node, Client::connect(&folder.join(format!("node-{id}/socket")))?))
    };
    (0..3).map(start).collect()
}

fn real(protocol: &str, count: usize) -> Outcome<String> {
    let folder = tempfile::tempdir()?;
    let mut nodes = start(folder.path(), protocol)?;
    let (middle, mut places) = (nodes[1].0.0.id().to_string(), [0; 3]);
    let mut pass = |to: usize, count: usize| -> Outcome<()> {
        let (id, start) = (Id::parse(&to.to_string()), Instant::now());
        (0..count).try_for_each(|_| nodes[0].1.send(Some(&id), 0, &PAYLOAD, PATIENCE).map(drop))?;
        let goal = places[to] + count as u64;
        while places[to] < goal && start.elapsed() < PATIENCE {
            places[to] +=
                nodes[to].1.fetch(Selection::Unread, places[to], usize::MAX, true)?.len() as u64;
        }
        if places[to] == goal { Ok(()) } else { Err("a message was lost".into()) }
    };
    let [one, two] = [1, 2].map(|to| median_millis(|| pass(to, 1)));
    let (before, start) = (cpu_seconds(&middle)?, Instant::now());
    (0..count / BURST).try_for_each(|_| pass(2, BURST))?;
    let [by_cpu, by_clock] = [cpu_seconds(&middle)? - before, start.elapsed().as_secs_f64()]
        .map(|seconds| count as f64 / seconds);
    let status = fs::read_to_string(format!("/proc/{middle}/status"))?;
    let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1);
    let megabytes = peak.unwrap_or_default().parse::<f64>()? / 1000.0;
    let (one, two) = (one?, two?);
    Ok(format!("`{protocol}` | {by_cpu:.0} | {by_clock:.0} | {one:.2} | {two:.2} | {megabytes:.1}"))
}

fn bare(count: usize) -> Outcome<String> {
    let ((own, end), (address, relay)) = (bind()?, bind()?);
    let relaying = thread::spawn(move || {
        let mut buffer = PAYLOAD;
        while relay.recv(&mut buffer).is_ok_and(|length| length > 0) {
            _ = relay.send_to(&buffer, own);
        }
        cpu_seconds("thread-self").unwrap_or(f64::NAN)
    });
    let pass = |count: usize| -> Outcome<()> {
        (0..count).try_for_each(|_| end.send_to(&PAYLOAD, address).map(drop))?;
        Ok((0..count).try_for_each(|_| end.recv(&mut [0; 1000]).map(drop))?)
    };
    let start = Instant::now();
    (0..count / BURST).try_for_each(|_| pass(BURST))?;
    let by_clock = count as f64 / start.elapsed().as_secs_f64();
    let two = median_millis(|| pass(1))?;
    end.send_to(&[], address)?;
    let by_cpu = count as f64 / relaying.join().map_err(|_| "the relay failed")?;
    Ok(format!("Bare UDP | {by_cpu:.0} | {by_clock:.0} | | {two:.2} |"))
}

pub(crate) fn time() -> Outcome<()> {
    println!("| Relay | A CPU second | A second, end to end | One hop, ms | Two hops, ms | MB |");
    println!("|{}", " --- |".repeat(6));
    for row in [real("aodv", 20_000)?, real("epidemic", 2000)?, bare(100_000)?] {
        println!("| {row} |");
    }
    Ok(())
}
