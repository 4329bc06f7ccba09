<?xml version="1.0"?>
<!-- A gantry with a suction cup. Its joints are the cup's x, y and z, and a turn about z. -->
<robot name="gantry">
  <link name="base"/>
  <link name="bridge"/>
  <link name="carriage"/>
  <link name="quill">
    <collision>
      <origin xyz="0 0 0.33"/>
      <geometry><box size="0.04 0.04 0.6"/></geometry>
    </collision>
  </link>
  <link name="cup">
    <collision>
      <origin xyz="0 0 0.015"/>
      <geometry><cylinder radius="0.01" length="0.03"/></geometry>
    </collision>
  </link>

  <joint name="along" type="prismatic">
    <parent link="base"/>
    <child link="bridge"/>
    <axis xyz="1 0 0"/>
    <limit lower="-0.6" upper="0.6" velocity="1" effort="200"/>
  </joint>
  <joint name="across" type="prismatic">
    <parent link="bridge"/>
    <child link="carriage"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.6" upper="0.6" velocity="1" effort="200"/>
  </joint>
  <joint name="height" type="prismatic">
    <parent link="carriage"/>
    <child link="quill"/>
    <axis xyz="0 0 1"/>
    <limit lower="0" upper="0.4" velocity="0.5" effort="200"/>
  </joint>
  <joint name="turn" type="revolute">
    <parent link="quill"/>
    <child link="cup"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.2" upper="3.2" velocity="3" effort="5"/>
  </joint>
</robot>
