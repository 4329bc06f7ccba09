<?xml version="1.0"?>
<!-- A base that drives in any direction on a level floor. It models no real robot.
     Its chassis is 60 cm by 50 cm and clears the floor by 3 cm. `deck` is the place for an arm. -->
<robot name="rover">
  <link name="ground"/>

  <joint name="drive" type="planar">
    <parent link="ground"/>
    <child link="chassis"/>
    <axis xyz="0 0 1"/>
  </joint>
  <link name="chassis">
    <collision>
      <origin xyz="0 0 0.215"/>
      <geometry><box size="0.6 0.5 0.37"/></geometry>
    </collision>
  </link>

  <joint name="deck_joint" type="fixed">
    <parent link="chassis"/>
    <child link="deck"/>
    <origin xyz="0.15 0 0.4"/>
  </joint>
  <link name="deck"/>
</robot>
