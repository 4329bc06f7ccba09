<robot xmlns:xacro="x" name="r">
  <xacro:arg name="side" default="left"/>
  <xacro:property name="y" value="${xacro.load_yaml('a.yaml')}"/>
  <xacro:property name="n" value="${' '.join([str(2 ** i % 7) for i in (1, 2, 3) if i != 2])[1:-1].split()}"/>
  <xacro:macro name="part" params="name k:=^|1 *origin">
    <link name="${name}_$(arg side)" x="${round(y['arm'].x * pi / 2, 3) if k else len('ab' * 2)}">
      <xacro:insert_block name="origin"/>
    </link>
  </xacro:macro>
  <xacro:if value="${'b' in y.arm.list and not 1 // 2}"><xacro:part name="a"><origin z="${n}"/></xacro:part></xacro:if>
</robot>
---
base: &b {x: 1, turn: !degrees 180 / 2}
arm: {<<: *b, x: 2.5, list: [a, b]}
