within Microgrid.Interfaces;
partial model Limiter "Slot: limits the reference of the bridge current"
  extends Rated;
  extends Icons.Block;
  RealInput ilRef[2](each unit = "A") "What the voltage loop asks for"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  RealOutput ilLimited[2](each unit = "A") "What the current loop gets"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(Documentation(info = "<html>
<p>Add equations for <code>ilLimited</code>. The rated current has the length <code>current</code>.</p>
</html>"));
end Limiter;
