<robot name="scara">
  <link name="base"><collision><geometry><box size="0.1 0.1 0.1"/></geometry></collision></link>
  <link name="carriage"/>
  <link name="upper"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <link name="fore"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <link name="tip"><collision><geometry><sphere radius="0.02"/></geometry></collision></link>
  <link name="finger-1"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>
  <link name="finger-2"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>
  <joint name="lift" type="prismatic">
    <parent link="base"/><child link="carriage"/><axis xyz="0 0 1"/><limit lower="0.1" upper="0.3" velocity="0"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="carriage"/><child link="upper"/><axis xyz="0 0 1"/><limit lower="-3" upper="3" velocity="2"/>
  </joint>
  <joint name="elbow" type="revolute">
    <origin xyz="0.4 0 0"/>
    <parent link="upper"/><child link="fore"/><axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="2"/>
  </joint>
  <joint name="spin" type="continuous">
    <origin xyz="0.3 0 0"/>
    <parent link="fore"/><child link="tip"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="grip" type="prismatic">
    <parent link="tip"/><child link="finger-1"/><axis xyz="0 1 0"/><limit lower="0" upper="0.05" velocity="1"/>
  </joint>
  <joint name="grip2" type="prismatic">
    <parent link="tip"/><child link="finger-2"/><axis xyz="0 1 0"/><limit lower="-0.05" upper="0" velocity="1"/>
    <mimic joint="grip" multiplier="-1"/>
  </joint>
</robot>
