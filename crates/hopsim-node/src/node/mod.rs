//! A node's loop. Each round takes what has come, writes what that changed, and only then sends.
//!
//! So no neighbour and no client is ever told of something that a crash could undo.

mod requests;

use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use hopsim_base::Time;
use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token, Waker};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::config::Addressing;
use crate::control::{ClientRequest, ControlListener, NUMBER_BITS};
use crate::counters::Rejected;
use crate::driver::{Driver, Inbox};
use crate::key::random;
use crate::link::{Link, LinkConfig};
use crate::log::{info, warning};
use crate::payloads::Payloads;
use crate::store::{Number, Store};
use crate::{Config, Key};

/// The most datagrams in one round, so that a flood of them cannot starve timers and clients.
const BATCH: usize = 256;
const HOUSEKEEPING_INTERVAL: Time = Time::from_secs(1);
/// Rejected datagrams are summed up in the log this often at most.
const WARNING_INTERVAL: Time = Time::from_secs(60);
/// 2020 began at this Unix time. Packet numbers start from the seconds since, if that is more.
const NUMBERS_BEGIN: u64 = 1_577_836_800;

struct Node {
    config: Config,
    driver: Driver,
    socket: UdpSocket,
    /// The time goes on from the Unix time of the start, whatever the clock does later.
    started: (Instant, Time),
    carries: bool,
    next_message: u64,
    /// The lease of message numbers ends here.
    leased_until: u64,
    /// Why the last write failed, until one succeeds.
    store_error: Option<String>,
    /// Clients that wait for a message, and until when.
    waiting: Vec<(ClientRequest, Time)>,
    next_housekeeping: Time,
    last_warning: (Time, Rejected, u64),
    last_send_error: Option<io::Error>,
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
        let wait = if has_more {
            Time::ZERO
        } else {
            node.driver.deadline().min(node.next_housekeeping) - node.now()
        };
        match poll.poll(&mut events, Some(Duration::from_nanos(wait.as_nanos()))) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
    node.driver.link.say_goodbye();
    node.flush();
    info!("node {} has stopped", node.config.id.0);
    node.driver.payloads.commit()
}

impl Node {
    fn start(config: Config, is_verbose: bool) -> io::Result<Self> {
        let unix_time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let mut store = Store::open(&config.store, config.id)?;
        let (mut contents, socket) = (store.contents()?, config.addressing.open()?);
        let number = |number: Number| contents.numbers[number as usize];
        // A node whose store was lost should not seem to repeat itself.
        let first_packet = number(Number::Packet)
            .unwrap_or(0)
            .max(unix_time.as_secs().saturating_sub(NUMBERS_BEGIN))
            as u32;
        let next_message =
            number(Number::Message).unwrap_or(u64::from_be_bytes(random()?) >> (64 - NUMBER_BITS));
        let next_place = number(Number::Place).unwrap_or(0);
        let factory = config.factory(first_packet).map_err(io::Error::other)?;
        let link_config = LinkConfig {
            id: config.id,
            protocol: config.name,
            addressing: config.addressing.clone(),
            mtu: config.mtu,
            hop_time: config.setting.hop_time,
            hello_interval: config.hello_interval,
            is_promiscuous: factory.interface.promiscuous,
        };
        let link = Link::new(link_config, config.key.as_ref().unwrap_or(&Key::PUBLIC))?;
        let bytes = contents.inbox.iter().map(|message| message.1).sum();
        let inbox = Inbox {
            sizes: contents.inbox.drain(..).collect(),
            bytes,
            limit: config.inbox,
            next_place,
        };
        let mut driver = Driver::new(
            config.id,
            &factory,
            config.position,
            first_packet,
            link,
            Payloads::new(store),
            inbox,
        )?;
        driver.is_verbose = is_verbose;
        let started = (Instant::now(), Time::from_nanos(unix_time.as_nanos() as u64));
        driver.start(started.1, contents)?;
        let (store_error, waiting, next_housekeeping, last_warning, last_send_error) =
            Default::default();
        let (carries, leased_until) = (factory.carries, next_message);
        Ok(Self {
            config,
            driver,
            socket,
            started,
            carries,
            next_message,
            leased_until,
            store_error,
            waiting,
            next_housekeeping,
            last_warning,
            last_send_error,
        })
    }

    fn log_start(&self) {
        let Config { id, name, addressing, socket, key, .. } = &self.config;
        let addressing = match addressing {
            Addressing::Peers { listen, peers } => format!("{listen} with {} peers", peers.len()),
            Addressing::Interface(interface, port) => format!("{interface}, port {port}"),
        };
        if key.is_none() {
            warning!(
                "there is no key, so anyone who can reach this node can read and forge its packets"
            );
        }
        let (carried, unread) = (self.driver.payloads.saved.len(), self.driver.inbox.sizes.len());
        info!(
            "node {} runs {name} on {addressing}, carries {carried} messages, has {unread} in its inbox, and takes commands at {}",
            id.0,
            socket.display()
        );
    }

    fn now(&self) -> Time {
        self.started.1 + Time::from_nanos(self.started.0.elapsed().as_nanos() as u64)
    }

    /// Takes in a batch of datagrams, and tells whether there may be more.
    fn receive(&mut self, buffer: &mut [u8]) -> bool {
        let now = self.now();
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
        let now = self.now();
        self.driver.advance(now);
        let is_time = now >= self.next_housekeeping;
        if self.store_error.is_none() || is_time {
            let written = self.driver.payloads.commit();
            self.note_write(written.as_ref().err());
        }
        if self.store_error.is_some() {
            // An ACK must not go out for what is not on the disk, so the node falls silent.
            self.driver.link.outbox.clear();
        }
        self.flush();
        if is_time || self.driver.payloads.has_grown() {
            self.driver.payloads.sweep(self.driver.instances.as_ref());
        }
        if is_time {
            self.next_housekeeping = now + HOUSEKEEPING_INTERVAL;
            self.warn_of_rejections(now);
        }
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
                self.last_send_error = Some(error);
            }
        }
    }

    fn warn_of_rejections(&mut self, now: Time) {
        let (counters, (time, before, send_errors)) =
            (&self.driver.link.counters, &self.last_warning);
        if now < *time + WARNING_INTERVAL {
            return;
        }
        let rejected = &counters.rejected;
        let counts = [
            (
                rejected.unauthentic - before.unauthentic,
                "datagrams were not made with this node's key".to_owned(),
            ),
            (
                rejected.not_a_peer - before.not_a_peer,
                "datagrams came from addresses that are not peers".to_owned(),
            ),
            (
                rejected.own_id - before.own_id,
                "datagrams came from another node with this node's id".to_owned(),
            ),
            (rejected.malformed - before.malformed, "packets were not this protocol's".to_owned()),
            (
                rejected.no_room - before.no_room,
                "packets were refused for want of room; is the inbox full?".to_owned(),
            ),
            (
                counters.send_errors - send_errors,
                format!(
                    "datagrams could not be sent: {}",
                    self.last_send_error.as_ref().map_or(String::new(), io::Error::to_string)
                ),
            ),
        ];
        if counts
            .iter()
            .filter(|count| count.0 > 0)
            .inspect(|(count, what)| warning!("{count} {what}"))
            .count()
            > 0
        {
            self.last_warning = (now, rejected.clone(), counters.send_errors);
        }
    }
}
