//! The table of built-in functions. Each is also described in `std/builtins.signatures`, for editors.

mod curve;
mod facts;
mod features;
mod mechanisms;
mod poses;
mod regions;

pub(super) use self::regions::region_of;
use super::{Arguments, Evaluator};
use crate::fault::Checked;
use crate::value::Value;

pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    pub(super) run: Run,
}

type Run = fn(&mut Evaluator, &Arguments) -> Checked<Value>;

const fn function(name: &'static str, parameters: &'static [&'static str], run: Run) -> Function {
    Function { name, parameters, run }
}

pub(crate) const FUNCTIONS: &[Function] = &[
    function("pose", &["xyz", "rpy", "quat"], poses::pose),
    function("frame", &["origin", "axes"], poses::mixed),
    function("initial", &["frame"], poses::initial),
    function("box", &["size", "x", "y", "z"], regions::cuboid),
    function("sphere", &["radius", "sector"], regions::sphere),
    function("cylinder", &["radius", "length", "z", "sector"], regions::cylinder),
    function("capsule", &["radius", "length"], regions::capsule),
    function("cone", &["angle", "z", "sector"], regions::cone),
    function("ball", &["angle"], regions::ball),
    function("mesh", &["file", "scale"], regions::mesh),
    function("hull", &["points"], regions::hull),
    function("ellipsoid", &["radii"], regions::ellipsoid),
    function("ellipsoids", &["sequence"], regions::ellipsoids),
    function("tsr", &["x", "y", "z", "roll", "pitch", "yaw", "offset"], regions::tsr),
    function("distance", &["a", "b"], features::distance),
    function("angle", &["a", "b"], features::angle),
    function("contact", &["a", "b"], features::contact),
    function("speed", &["frame"], features::speed),
    function("force", &["frame"], features::force),
    function("moment", &["frame"], features::moment),
    function("grasp_quality", &["item"], features::grasp_quality),
    function("free", &["hand"], facts::free),
    function("holding", &["hand", "item"], facts::holding),
    function("resting", &["item"], facts::resting),
    function("grasps", &["hand", "item"], facts::grasps),
    function("pushes", &["hand", "item"], facts::pushes),
    function("placements", &["item"], facts::placements),
    function("urdf", &["file", "args"], mechanisms::urdf),
    function("parallel", &["joint", "open", "closed"], mechanisms::parallel),
    function("fingers", &["joints", "open", "closed"], mechanisms::fingers),
    function("suction", &[], mechanisms::suction),
    function("revolute", &["axis", "range", "start"], mechanisms::revolute),
    function("prismatic", &["axis", "range", "start"], mechanisms::prismatic),
    function("curve", &["through", "start", "by", "over"], curve::curve),
];

pub(super) fn function_named(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name == name)
}
