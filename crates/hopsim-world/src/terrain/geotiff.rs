//! GeoTIFF files with one band of heights, on a grid of degrees.

use std::io::{Read, Seek};

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::grid::{Extent, Fault, Grid, MAX_SAMPLES};

/// The GeoKeys that matter here, each with the value that is looked for.
const MODEL_IS_GEOGRAPHIC: [u16; 2] = [1024, 2];
const PIXEL_IS_POINT: [u16; 2] = [1025, 2];
const ANGLES_IN_DEGREES: [u16; 2] = [2054, 9102];
const HEIGHTS_IN_METRES: [u16; 2] = [4099, 9001];

const WARP: &str = "convert it: gdalwarp -t_srs EPSG:4326 -r bilinear in.tif out.tif";

fn damaged(error: TiffError) -> Fault {
    let fix = match error {
        TiffError::UnsupportedError(_) | TiffError::LimitsExceeded => {
            "convert it: gdal_translate -co COMPRESS=DEFLATE -co TILED=YES in.tif out.tif"
        }
        _ => "download or export it again",
    };
    (format!("cannot read it as a GeoTIFF: {error}"), fix)
}

/// Where the file's samples are. This reads only its header.
pub(super) fn extent(file: impl Read + Seek) -> Result<Extent, Fault> {
    place(&mut Decoder::new(file).map_err(damaged)?)
}

fn place(decoder: &mut Decoder<impl Read + Seek>) -> Result<Extent, Fault> {
    let keys = decoder.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag).map_err(damaged)?;
    let fix = "export it as a GeoTIFF in degrees (EPSG:4326)";
    let keys = keys.ok_or(("the TIFF does not say where on earth it is".to_owned(), fix))?;
    let is = |[key, value]: [u16; 2]| {
        let entry = keys.as_chunks::<4>().0.iter().skip(1).find(|entry| entry[0] == key);
        entry.map(|entry| entry[3] == value)
    };
    if is(MODEL_IS_GEOGRAPHIC) != Some(true) || is(ANGLES_IN_DEGREES) == Some(false) {
        return Err(("its grid is not in degrees of latitude and longitude".to_owned(), WARP));
    }
    if is(HEIGHTS_IN_METRES) == Some(false) {
        return Err(("its heights are not in metres".to_owned(), "convert them to metres"));
    }
    let mut numbers = |tag| decoder.get_tag_f64_vec(tag).unwrap_or_default();
    let [scale, tie, matrix] =
        [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
            .map(&mut numbers);
    let (corner, step) = match (&scale[..], &tie[..], &matrix[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _], _) => {
            ([y + row * dy, x - column * dx], [dy, dx])
        }
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => ([y, x], [-dy, dx]),
        _ => return Err(("its grid does not run north and east".to_owned(), WARP)),
    };
    let inset = if is(PIXEL_IS_POINT) == Some(true) { 0.0 } else { 0.5 };
    let first = [corner[0] - inset * step[0], corner[1] + inset * step[1]];
    let (columns, rows) = decoder.dimensions().map_err(damaged)?;
    let is_on_earth = first[0].abs() <= 90.1 && first[1].abs() <= 360.0;
    if !(is_on_earth && step.iter().all(|it| (1e-8..=1.0).contains(it)) && rows.min(columns) >= 2) {
        return Err(("its grid is not one of degrees, with north at the top".to_owned(), WARP));
    }
    // Files round a step such as 1/1200, and the same tile should give the same heights in any format.
    let snap =
        |value: f64| Some(value.round()).filter(|it| (it - value).abs() < 1e-6).unwrap_or(value);
    let per_degree = step.map(|step| snap(1.0 / step));
    let first = [0, 1].map(|axis| snap(first[axis] * per_degree[axis]) / per_degree[axis]);
    Ok(Extent { first, per_degree, size: [rows as usize, columns as usize] })
}

pub(super) fn read(file: impl Read + Seek) -> Result<Grid, Fault> {
    let mut decoder = Decoder::new(file).map_err(damaged)?;
    let extent @ Extent { size: [rows, columns], .. } = place(&mut decoder)?;
    if !matches!(decoder.colortype().map_err(damaged)?, ColorType::Gray(16 | 32 | 64)) {
        let fix = "use an elevation model, with one band of 16 bits or more";
        return Err(("it is a picture, and not a grid of heights".to_owned(), fix));
    }
    let (wide, tall) = decoder.chunk_dimensions();
    let (wide, tall) = ((wide as usize).max(1), (tall as usize).clamp(1, rows));
    // Tiles may stick out of the image, and all of each must be unpacked.
    let padded = rows.next_multiple_of(tall).saturating_mul(columns.next_multiple_of(wide));
    if rows.saturating_mul(columns) > MAX_SAMPLES || padded > 2 * MAX_SAMPLES {
        let cause = format!("its {columns} by {rows} samples are over the limit of {MAX_SAMPLES}");
        return Err((
            cause,
            "cut out the nodes' area with gdal_translate -projwin, or make it coarser",
        ));
    }
    let void = decoder.get_tag_ascii_string(Tag::GdalNodata).ok();
    let void = void.and_then(|text| text.trim().parse::<f32>().ok());
    let (mut heights, across) = (vec![0.0; rows * columns], columns.div_ceil(wide));
    for chunk in 0..across * rows.div_ceil(tall) {
        let (top, left) = (chunk / across * tall, chunk % across * wide);
        let (values, width) =
            (floats(decoder.read_chunk(chunk as u32).map_err(damaged)?), wide.min(columns - left));
        if values.len() < width * tall.min(rows - top) {
            return Err((
                "a part of the image is missing".to_owned(),
                "download or export it again",
            ));
        }
        for (row, values) in (top..rows.min(top + tall)).zip(values.chunks(width)) {
            for (height, &value) in heights[row * columns + left..].iter_mut().zip(values) {
                *height = if Some(value) == void { f32::NAN } else { value };
            }
        }
    }
    Grid::new(extent, heights)
}

fn floats(chunk: DecodingResult) -> Vec<f32> {
    macro_rules! convert {
        ($($kind:ident),*) => {
            match chunk {
                $(DecodingResult::$kind(values) => values.into_iter().map(|it| it as f32).collect(),)*
                DecodingResult::F16(values) => values.into_iter().map(f32::from).collect(),
                DecodingResult::F32(values) => values,
            }
        };
    }
    convert!(U8, U16, U32, U64, I8, I16, I32, I64, F64)
}
