<!-- A gantry like the other, with three fingers of two joints each that hang 120 degrees apart. -->
<robot name="claw">
  <link name="base"/>
  <link name="bridge"/>
  <link name="carriage"/>
  <link name="quill"/>
  <link name="palm"><collision><geometry><cylinder radius="0.05" length="0.02"/></geometry></collision></link>
  <joint name="x" type="prismatic"><parent link="base"/><child link="bridge"/><axis xyz="1 0 0"/><limit lower="-1" upper="1" velocity="1"/></joint>
  <joint name="y" type="prismatic"><parent link="bridge"/><child link="carriage"/><axis xyz="0 1 0"/><limit lower="-1" upper="1" velocity="1"/></joint>
  <joint name="z" type="prismatic"><parent link="carriage"/><child link="quill"/><axis xyz="0 0 1"/><limit lower="-1" upper="1" velocity="1"/></joint>
  <joint name="turn" type="continuous"><parent link="quill"/><child link="palm"/><axis xyz="0 0 1"/><limit velocity="2"/></joint>
  <link name="upper0"><collision><origin xyz="0 0 -0.035"/><geometry><box size="0.008 0.012 0.04"/></geometry></collision></link>
  <link name="tip0"><collision><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.008"/></geometry></collision></link>
  <joint name="root0" type="revolute"><parent link="palm"/><child link="upper0"/><origin xyz="0.04500 0.00000 0" rpy="0 0 0.00000"/><axis xyz="0 1 0"/><limit lower="-0.2" upper="0.3" velocity="2"/></joint>
  <joint name="knuckle0" type="revolute"><parent link="upper0"/><child link="tip0"/><origin xyz="0 0 -0.06"/><axis xyz="0 1 0"/><limit lower="0" upper="0.4" velocity="2"/></joint>
  <link name="upper1"><collision><origin xyz="0 0 -0.035"/><geometry><box size="0.008 0.012 0.04"/></geometry></collision></link>
  <link name="tip1"><collision><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.008"/></geometry></collision></link>
  <joint name="root1" type="revolute"><parent link="palm"/><child link="upper1"/><origin xyz="-0.02250 0.03897 0" rpy="0 0 2.09440"/><axis xyz="0 1 0"/><limit lower="-0.2" upper="0.3" velocity="2"/></joint>
  <joint name="knuckle1" type="revolute"><parent link="upper1"/><child link="tip1"/><origin xyz="0 0 -0.06"/><axis xyz="0 1 0"/><limit lower="0" upper="0.4" velocity="2"/></joint>
  <link name="upper2"><collision><origin xyz="0 0 -0.035"/><geometry><box size="0.008 0.012 0.04"/></geometry></collision></link>
  <link name="tip2"><collision><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.008"/></geometry></collision></link>
  <joint name="root2" type="revolute"><parent link="palm"/><child link="upper2"/><origin xyz="-0.02250 -0.03897 0" rpy="0 0 4.18879"/><axis xyz="0 1 0"/><limit lower="-0.2" upper="0.3" velocity="2"/></joint>
  <joint name="knuckle2" type="revolute"><parent link="upper2"/><child link="tip2"/><origin xyz="0 0 -0.06"/><axis xyz="0 1 0"/><limit lower="0" upper="0.4" velocity="2"/></joint>
</robot>
