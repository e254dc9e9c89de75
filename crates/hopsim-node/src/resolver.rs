//! Keeps trying the names of peers that did not resolve at the start.

use std::io;
use std::net::SocketAddr;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

pub(crate) const RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// Gives each name with its address once it has one. A lookup can block, so they get a thread.
pub(crate) fn keep_trying(
    mut names: Vec<String>,
    interval: Duration,
    mut look_up: impl FnMut(&str) -> Option<SocketAddr> + Send + 'static,
) -> io::Result<Receiver<(String, SocketAddr)>> {
    let (found, receiver) = mpsc::channel();
    if !names.is_empty() {
        thread::Builder::new().spawn(move || {
            while !names.is_empty() {
                thread::sleep(interval);
                names.retain(|name| {
                    look_up(name).map(|address| found.send((name.clone(), address))).is_none()
                });
            }
        })?;
    }
    Ok(receiver)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_tried_until_it_resolves_and_is_given_once() {
        let (address, mut tries) = (SocketAddr::from(([127, 0, 0, 1], 9)), 0);
        let look_up = move |_: &str| {
            tries += 1;
            (tries > 3).then_some(address)
        };
        let found = keep_trying(vec!["hill:9".to_owned()], Duration::ZERO, look_up).unwrap();
        assert_eq!(Vec::from_iter(found), [("hill:9".to_owned(), address)]);
    }
}
