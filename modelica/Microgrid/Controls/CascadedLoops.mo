within Microgrid.Controls;
model CascadedLoops "A voltage loop around a current loop"
  extends Interfaces.InnerLoops(final emtOnly = false, final formingOnly = false);
  VoltageLoop voltageLoop(final rating = rating, final voltage = voltage, final fidelity = fidelity, final Cf = Cf,
    ilReached = ilReached) if not following
    annotation(Dialog(group = "Loops"), Placement(transformation(extent = {{-68, -20}, {-28, 20}})));
  CurrentLoop currentLoop(final rating = rating, final voltage = voltage, final fidelity = fidelity, final Lf = Lf,
    ilReached = ilReached)
    annotation(Dialog(group = "Loops"), Placement(transformation(extent = {{40, -20}, {80, 20}})));
equation
  if following then
    ilRef = ilSet;
  end if;
  connect(voRef, voltageLoop.voRef)
    annotation(Line(points = {{-110, 0}, {-70, 0}}, color = {0, 0, 127}));
  connect(vo, voltageLoop.vo)
    annotation(Line(points = {{0, -110}, {0, -60}, {-36, -60}, {-36, -22}}, color = {0, 0, 127}));
  connect(io, voltageLoop.io)
    annotation(Line(points = {{-60, -110}, {-60, -22}}, color = {0, 0, 127}));
  connect(voltageLoop.ilRef, ilRef)
    annotation(Line(points = {{-26, 0}, {-20, 0}, {-20, 110}}, color = {0, 0, 127}));
  connect(ilLimited, currentLoop.ilRef)
    annotation(Line(points = {{70, 110}, {70, 60}, {20, 60}, {20, 0}, {38, 0}}, color = {0, 0, 127}));
  connect(il, currentLoop.il)
    annotation(Line(points = {{60, -110}, {60, -22}}, color = {0, 0, 127}));
  connect(currentLoop.vi, vi)
    annotation(Line(points = {{82, 0}, {110, 0}}, color = {0, 0, 127}));
  annotation(
    Icon(graphics = {Text(extent = {{-70, -25}, {70, 25}}, textString = "PI-PI")}),
    Documentation(info = "<html>
<p>The <a href=\"modelica://Microgrid.Controls.VoltageLoop\">voltage loop</a> asks for a bridge current. The
inverter's limiter passes that on to the <a href=\"modelica://Microgrid.Controls.CurrentLoop\">current loop</a>,
which sets the bridge voltage. Neither uses <code>w</code>. Under a grid-following control there is no voltage
loop.</p>
</html>"));
end CascadedLoops;
