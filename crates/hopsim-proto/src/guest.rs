//! Protocols whose code is not a part of the program, but was loaded into it.

use std::any::Any;
use std::sync::Arc;

use hopsim_base::{NodeId, Time};

type Enter = dyn Fn(&mut (dyn FnMut() + Send)) + Send + Sync;

/// What a driver must know of such code.
#[derive(Clone)]
pub struct Guest {
    /// A hash of it, so that a result folder can tell when it has changed.
    pub fingerprint: String,
    /// Does a whole run on the present thread, once that is ready for the code.
    pub enter: Arc<Enter>,
}

/// What such code unwinds with when it fails, since a protocol's methods cannot.
pub struct Abort {
    /// The node at which it failed, and when.
    pub at: Option<(NodeId, Time)>,
    /// Those and the run, in the user's terms. The driver fills this in.
    pub place: String,
    /// The failure, in the form that whoever loaded the code knows.
    pub cause: Box<dyn Any + Send>,
}
