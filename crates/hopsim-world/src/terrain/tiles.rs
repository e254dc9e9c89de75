//! The terrain files in a folder. Each is read once, however many scenarios name it.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::SystemTime;

use hopsim_base::memo::Memo;

use super::grid::{Extent, Fault, Grid, MAX_SAMPLES};
use super::{geotiff, hgt};
use crate::InputError;
use crate::input::unpack;

static GRIDS: LazyLock<Mutex<Memo<Tile, Arc<Grid>>>> =
    LazyLock::new(|| Mutex::new(Memo::new(MAX_SAMPLES, |grid| grid.samples())));

/// A file, as it was when it was listed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Tile {
    pub(super) path: PathBuf,
    file: (PathBuf, u64, Option<SystemTime>),
}

pub(super) fn is_hgt(name: &str) -> bool {
    name.ends_with(".hgt") || name.ends_with(".hgt.gz")
}

fn is_geotiff(name: &str) -> bool {
    name.ends_with(".tif") || name.ends_with(".tiff")
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file at `path`, or the terrain files in that folder, in order of their names.
pub fn terrain_files(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files =
        path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    // macOS leaves a hidden file of the same name beside each.
    let is_terrain = |name: &str| (is_hgt(name) || is_geotiff(name)) && !name.starts_with('.');
    files.retain(|file| is_terrain(&name_of(file)) && file.is_file());
    files.sort();
    Ok(files)
}

fn unreadable(error: io::Error) -> Fault {
    (format!("cannot read it: {error}"), "check the path, and that it is readable")
}

fn blame(path: &Path) -> impl Fn(Fault) -> InputError {
    move |(cause, fix)| InputError::new(path.display(), cause, fix)
}

impl Tile {
    pub(super) fn all(path: &Path) -> Result<Vec<Self>, InputError> {
        let files = terrain_files(path).map_err(unreadable).map_err(blame(path))?;
        let fix = "give SRTM's .hgt tiles or GeoTIFF's .tif files, and unpack any ZIP archive";
        if files.is_empty() {
            return Err(blame(path)(("the folder has no terrain files".to_owned(), fix)));
        }
        let tile = |path: &PathBuf| {
            let (facts, name) = (path.metadata().map_err(unreadable)?, name_of(path));
            if !(facts.is_file() && (is_hgt(&name) || is_geotiff(&name))) {
                return Err(("this is not a terrain file".to_owned(), fix));
            }
            let file = (
                std::path::absolute(path).map_err(unreadable)?,
                facts.len(),
                facts.modified().ok(),
            );
            Ok(Self { path: path.clone(), file })
        };
        files.iter().map(|path| tile(path).map_err(blame(path))).collect()
    }

    fn open(&self) -> Result<BufReader<File>, Fault> {
        File::open(&self.path).map(BufReader::new).map_err(unreadable)
    }

    pub(super) fn extent(&self) -> Result<Extent, InputError> {
        let name = name_of(&self.path);
        let extent =
            if is_hgt(&name) { hgt::extent(&name) } else { self.open().and_then(geotiff::extent) };
        extent.map_err(blame(&self.path))
    }

    pub(super) fn grid(&self) -> Result<Arc<Grid>, InputError> {
        // It stays locked, so that threads which want one tile do not each read it.
        let mut grids = GRIDS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(grid) = grids.get(self.clone()) {
            return Ok(grid);
        }
        let name = name_of(&self.path);
        let grid = match is_hgt(&name) {
            true => unpack::stream(&self.path)
                .map_err(unreadable)
                .and_then(|file| hgt::read(&name, file)),
            false => self.open().and_then(geotiff::read),
        };
        let grid = Arc::new(grid.map_err(blame(&self.path))?);
        grids.insert(self.clone(), Arc::clone(&grid));
        Ok(grid)
    }
}
