use taskc_readers::{Error, Srdf, read_srdf, read_urdf};

use crate::{assert_errors, joint, robot};

/// The links a to e are 0 to 4, and the joints ab, bc, cd and be are 0 to 3.
fn read(text: &str) -> Result<Srdf, Vec<Error>> {
    let joints = [("ab", "planar"), ("bc", "fixed"), ("cd", "continuous"), ("be", "continuous")];
    read_srdf(text, &read_urdf(&robot(&joints.map(|(name, kind)| joint(name, kind, "")).concat())).unwrap())
}

#[test]
fn groups_become_lists_of_moving_joints() {
    let srdf = read(
        "<robot>
        <group name='all'><group name='links'/><joint name='ab'/><group name='all'/></group>
        <group name='links'><link name='e'/><link name='a'/><link name='c'/></group>
        <group name='down'><chain base_link='a' tip_link='d'/></group>
        <group name='across'><chain base_link='e' tip_link='d'/></group></robot>",
    );
    let joints: Vec<_> = srdf.unwrap().groups.into_iter().map(|group| group.joints).collect();
    assert_eq!(joints, [vec![0, 3], vec![3], vec![0, 2], vec![2, 3]]);
}

#[test]
fn what_the_urdf_lacks_is_left_out_with_one_warning() {
    let text = "<robot><virtual_joint name='floor' type='planar'/>
        <group_state name='home' group='all'>
            <joint name='floor' value='1 1 1'/><joint name='ab' value='1 2 3'/><joint name='bc' value='0'/>
            <joint name='gone' value='4'/><joint name='cd' value='5'/>
        </group_state>
        <disable_collisions link1='camera' link2='a'/><disable_collisions link1='camera' link2='b'/></robot>";
    let srdf = read(text).unwrap();
    assert_eq!(srdf.states[0].values, [(0, vec![1.0, 2.0, 3.0]), (2, vec![5.0])]);
    assert_eq!(srdf.disabled, []);
    assert_errors(text, &srdf.unknown_names, &[("gone", "no joint"), ("camera", "no link")]);
}

#[test]
fn enabled_pairs_are_taken_from_the_defaults() {
    let srdf = read(
        "<robot><enable_collisions link1='d' link2='b'/><disable_default_collisions link='b'/>
        <disable_collisions link1='e' link2='a'/><disable_collisions link1='a' link2='e'/></robot>",
    );
    let pairs: Vec<_> = srdf.unwrap().disabled.into_iter().map(|pair| pair.links).collect();
    assert_eq!(pairs, [[0, 1], [0, 4], [1, 2], [1, 4]]);
}

#[test]
fn faults_are_reported_together() {
    let text = "<robot><group_state name='s'><joint name='ab' value='1'/><joint name='cd' value='up'/></group_state>
        <disable_collisions link1='a'/></robot>";
    let expected = [("1", "takes 3 numbers"), ("up", "not a number"), ("disable_collisions", "no `link2`")];
    assert_errors(text, &read(text).unwrap_err(), &expected);
    let urdf = "<robot><link name='a'/></robot>";
    assert_errors(urdf, &read(urdf).unwrap_err(), &[("link", "not an SRDF")]);
}
