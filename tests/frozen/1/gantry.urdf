<!-- Its joints are its tool's coordinates. -->
<robot name="gantry">
  <link name="base"/>
  <link name="bridge"/>
  <link name="carriage"/>
  <link name="quill"/>
  <link name="tool">
    <inertial><mass value="2"/></inertial>
    <collision><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <link name="left">
    <collision><origin xyz="0 0.005 -0.1"/><geometry><box size="0.02 0.01 0.04"/></geometry></collision>
  </link>
  <link name="right">
    <collision><origin xyz="0 -0.005 -0.1"/><geometry><box size="0.02 0.01 0.04"/></geometry></collision>
  </link>
  <joint name="gx" type="prismatic">
    <parent link="base"/><child link="bridge"/><axis xyz="1 0 0"/><limit lower="-1" upper="1" velocity="1" effort="100"/>
  </joint>
  <joint name="gy" type="prismatic">
    <parent link="bridge"/><child link="carriage"/><axis xyz="0 1 0"/><limit lower="-1" upper="1" velocity="1" effort="100"/>
  </joint>
  <joint name="gz" type="prismatic">
    <parent link="carriage"/><child link="quill"/><axis xyz="0 0 1"/><limit lower="-1" upper="1" velocity="1" effort="100"/>
  </joint>
  <joint name="turn" type="continuous">
    <parent link="quill"/><child link="tool"/><axis xyz="0 0 1"/><limit velocity="2"/>
  </joint>
  <joint name="finger" type="prismatic">
    <parent link="tool"/><child link="left"/><axis xyz="0 1 0"/><limit lower="0" upper="0.04" velocity="0.1"/>
  </joint>
  <joint name="thumb" type="prismatic">
    <parent link="tool"/><child link="right"/><axis xyz="0 -1 0"/><limit lower="0" upper="0.04" velocity="0.1"/>
    <mimic joint="finger"/>
  </joint>
</robot>
