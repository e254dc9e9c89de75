use std::collections::VecDeque;

use hopsim_base::{NodeId, Time};

use crate::{Context, Loss, Message, Protocol};

/// Something that can wait for a route.
pub trait Addressed {
    /// Whom it is for.
    fn destination(&self) -> Option<NodeId>;
    /// The message in it, if it has one.
    fn message(&self) -> Option<&Message>;

    /// Reports that message as lost.
    fn lose(&self, cx: &mut Context<'_, impl Protocol>, why: Loss) {
        if let Some(message) = self.message() {
            cx.lose(message, why);
        }
    }
}

impl Addressed for Message {
    fn destination(&self) -> Option<NodeId> {
        self.destination
    }

    fn message(&self) -> Option<&Message> {
        Some(self)
    }
}

/// Messages that wait for a route. It reports those that it drops as lost.
///
/// Its protocol's timers must include [`BufferTimer`], which goes to [`timeout`](Self::timeout).
#[derive(Clone)]
pub struct SendBuffer<T = Message> {
    /// Oldest first, each with the time at which it is given up.
    waiting: VecDeque<(Time, T)>,
    has_timer: bool,
}

/// The time of the oldest message may be up.
#[derive(Clone, Copy, Debug)]
pub struct BufferTimer;

/// A protocol that has a [`SendBuffer`] in it.
pub trait Host: Protocol<Timer: From<BufferTimer>> {}

impl<P: Protocol<Timer: From<BufferTimer>>> Host for P {}

impl<T> Default for SendBuffer<T> {
    fn default() -> Self {
        Self { waiting: VecDeque::new(), has_timer: false }
    }
}

impl<T: Addressed + Clone> SendBuffer<T> {
    /// Keeps `item` for `timeout`. A full buffer drops its oldest.
    pub fn push(&mut self, cx: &mut Context<'_, impl Host>, item: T, capacity: u32, timeout: Time) {
        self.expire(cx);
        self.waiting.push_back((cx.now() + timeout, item));
        if self.waiting.len() > capacity as usize
            && let Some((_, oldest)) = self.waiting.pop_front()
        {
            oldest.lose(cx, Loss::BufferFull);
        }
        if !self.has_timer {
            self.timeout(cx, BufferTimer);
        }
    }

    /// Drops what has waited too long.
    pub fn timeout(&mut self, cx: &mut Context<'_, impl Host>, timer: BufferTimer) {
        self.expire(cx);
        self.has_timer = self
            .waiting
            .front()
            .inspect(|(deadline, _)| cx.wake_at(*deadline, timer.into()))
            .is_some();
    }

    /// Whether anything still waits for `destination`.
    pub fn wants(&mut self, cx: &mut Context<'_, impl Host>, destination: NodeId) -> bool {
        self.expire(cx);
        self.items().any(|item| item.destination() == Some(destination))
    }

    /// Takes out what `chosen` picks, oldest first.
    pub fn take(&mut self, cx: &mut Context<'_, impl Host>, chosen: impl Fn(&T) -> bool) -> Vec<T> {
        self.expire(cx);
        let taken = self.items().filter(|item| chosen(item)).cloned().collect();
        self.waiting.retain(|(_, item)| !chosen(item));
        taken
    }

    /// Takes out the oldest that waits for `destination`, if it `fits`.
    pub(crate) fn take_oldest(
        &mut self,
        destination: NodeId,
        fits: impl Fn(&T) -> bool,
    ) -> Option<T> {
        let place = self.items().position(|item| item.destination() == Some(destination))?;
        fits(&self.waiting[place].1).then(|| self.waiting.remove(place))?.map(|(_, item)| item)
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = &T> {
        self.waiting.iter().map(|(_, item)| item)
    }

    /// The messages that wait, for [`Protocol::held`].
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.items().filter_map(T::message)
    }

    fn expire(&mut self, cx: &mut Context<'_, impl Host>) {
        while let Some((_, item)) = self.waiting.pop_front_if(|(deadline, _)| *deadline <= cx.now())
        {
            item.lose(cx, Loss::BufferTimeout);
        }
    }
}
