//! A node's loop. Each round takes what has come, writes what that changed, and only then sends.
//!
//! So no neighbour and no client is ever told of something that a crash could undo.

mod requests;
mod start;
mod status;
mod warnings;

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use hopsim_base::Time;
use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token, Waker};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use self::warnings::Warnings;
use crate::Config;
use crate::clock::{Clock, Uptime};
use crate::control::{ClientRequest, ControlListener, Request};
use crate::driver::Driver;
use crate::link::kernel_drops;
use crate::log::{info, warning};
use crate::store::Change;

/// The most datagrams in one round, so that a flood of them cannot starve timers and clients.
const BATCH: usize = 256;
const HOUSEKEEPING_INTERVAL: Time = Time::from_secs(1);
/// A message that waits for room is looked at this often, if nothing else happens.
const ROOM_INTERVAL: Time = Time::from_millis(1);
/// An idle node that carries messages notes their age this often. A power cut loses the rest.
const AGE_INTERVAL: Time = Time::from_secs(600);

struct Node {
    config: Config,
    driver: Driver,
    socket: UdpSocket,
    clock: Clock,
    /// The peers whose names have come to resolve.
    resolved: mpsc::Receiver<(String, SocketAddr)>,
    next_message: u64,
    /// Why the last write failed, until one succeeds.
    store_error: Option<String>,
    /// Clients that wait for a message or for room, and until when.
    waiting: Vec<(ClientRequest, Time)>,
    next_housekeeping: Time,
    next_age: Time,
    warnings: Warnings,
}

/// Runs a node until it gets SIGINT, SIGTERM or SIGHUP.
pub fn run(config: Config, is_verbose: bool) -> io::Result<()> {
    let mut poll = Poll::new()?;
    let (waker, stop) =
        (Arc::new(Waker::new(poll.registry(), Token(0))?), Arc::new(AtomicBool::new(false)));
    // A file that may not grow is then an error to report, and not the end.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGXFSZ])?;
    let shared = (Arc::clone(&waker), Arc::clone(&stop));
    std::thread::Builder::new().spawn(move || {
        for _ in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            shared.1.store(true, Ordering::Relaxed);
            _ = shared.0.wake();
        }
    })?;

    let mut node = Node::start(config, is_verbose)?;
    poll.registry().register(&mut node.socket, Token(1), Interest::READABLE)?;
    let (sender, requests) = mpsc::channel();
    let _listener = ControlListener::open(&node.config.socket, sender, waker)?;
    node.log_start();
    let (mut events, mut buffer) = (Events::with_capacity(8), vec![0; 1 << 16]);
    while !stop.load(Ordering::Relaxed) {
        let has_more = node.receive(&mut buffer);
        node.finish_round();
        node.answer(requests.try_iter().collect());
        let wait = if has_more { Time::ZERO } else { node.time_to_spare() };
        match poll.poll(&mut events, Some(Duration::from_nanos(wait.as_nanos()))) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
    node.stop()
}

impl Node {
    fn time_to_spare(&self) -> Time {
        let time = self.driver.deadline().min(self.next_housekeeping) - self.clock.now();
        let is_sending =
            |(waiting, _): &(ClientRequest, _)| matches!(waiting.request, Request::Send { .. });
        if self.waiting.iter().any(is_sending) { time.min(ROOM_INTERVAL) } else { time }
    }

    /// Takes in a batch of datagrams, and tells whether there may be more.
    fn receive(&mut self, buffer: &mut [u8]) -> bool {
        let now = self.clock.now();
        for _ in 0..BATCH {
            match self.socket.recv_from(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
                // Such as word that an earlier datagram found no one.
                Err(_) => {}
                Ok((length, address)) => {
                    if let Some(arrival) = self.driver.link.receive(now, address, &buffer[..length])
                    {
                        self.driver.receive(now, &arrival, self.store_error.is_none());
                    }
                }
            }
        }
        true
    }

    fn finish_round(&mut self) {
        let now = self.clock.now();
        self.driver.advance(now);
        let is_time = now >= self.next_housekeeping;
        // A carried message leaves no trace once it is off the disk, so its loss is logged first.
        if self.driver.losses.due().is_some_and(|due| due <= now || self.driver.carries) {
            self.driver.losses.flush();
        }
        if self.store_error.is_none() || is_time {
            let written = self.commit(&[]);
            self.note_write(written.as_ref().err());
        }
        if self.store_error.is_some() {
            // An ACK must not go out for what is not on the disk, so the node falls silent.
            self.driver.link.outbox.clear();
        }
        self.write_journal();
        self.flush();
        if is_time || self.driver.payloads.has_grown() {
            self.driver.sweep(now);
        }
        if is_time {
            self.keep_house(now);
        }
    }

    /// Writes the pending changes and then `more`. On a full disk, read messages give up their room.
    fn commit(&mut self, more: &[Change]) -> io::Result<()> {
        let Driver { payloads, inbox, .. } = &mut self.driver;
        loop {
            let written = payloads
                .commit()
                .and_then(|()| if more.is_empty() { Ok(()) } else { payloads.store.commit(more) });
            let read = if written.is_ok() { Vec::new() } else { inbox.places(true, 0, usize::MAX) };
            let discards = Vec::from_iter(read.iter().copied().map(Change::Discard));
            if discards.is_empty() || payloads.store.commit(&discards).is_err() {
                return written;
            }
            read.into_iter().for_each(|place| _ = inbox.remove(place));
        }
    }

    fn write_journal(&mut self) {
        let is_logged = self.driver.losses.due().is_none();
        if let Err(error) = self.driver.held.write_journal(is_logged) {
            self.driver.link.counters.store_errors += 1;
            self.warnings.journal_error = Some(error);
        }
    }

    fn keep_house(&mut self, now: Time) {
        self.next_housekeeping = now + HOUSEKEEPING_INTERVAL;
        self.clock.catch_up(Uptime::read());
        let payloads = &mut self.driver.payloads;
        if now >= self.next_age && !payloads.saved.is_empty() {
            self.next_age = now + AGE_INTERVAL;
            payloads.changes.push(Change::Age(self.clock.store_age()));
        }
        for (name, address) in self.resolved.try_iter() {
            info!("the peer {name} is at {address}");
            self.driver.link.add_peer(address);
        }
        self.count_kernel_drops();
        self.warnings.sum_up(now, &self.driver.link.counters);
    }

    fn count_kernel_drops(&mut self) {
        let count = &mut self.driver.link.counters.kernel_drops;
        *count = kernel_drops(&self.socket).unwrap_or(*count);
    }

    fn note_write(&mut self, error: Option<&io::Error>) {
        self.driver.link.counters.store_errors += u64::from(error.is_some());
        match (std::mem::replace(&mut self.store_error, error.map(io::Error::to_string)), error) {
            (None, Some(error)) => warning!("{error}; the node is silent until it can"),
            (Some(_), None) => info!("the store can be written again"),
            _ => {}
        }
    }

    fn flush(&mut self) {
        let link = &mut self.driver.link;
        for (address, datagram) in link.outbox.drain(..) {
            link.counters.datagrams_out += 1;
            if let Err(error) = self.socket.send_to(&datagram, address) {
                link.counters.send_errors += 1;
                self.warnings.send_error = Some(error);
            }
        }
    }

    fn stop(mut self) -> io::Result<()> {
        self.driver.link.say_goodbye();
        self.flush();
        self.driver.stop(self.clock.now());
        self.write_journal();
        info!("node {} has stopped", self.config.id.0);
        let is_carrying = !self.driver.payloads.saved.is_empty();
        self.driver
            .payloads
            .changes
            .extend(is_carrying.then(|| Change::Age(self.clock.store_age())));
        self.commit(&[])
    }
}
