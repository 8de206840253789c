within Microgrid.Components;
model ActiveLoad "Controlled rectifier that holds the voltage of a dc resistor"
  extends Interfaces.OnePort;
  extends Interfaces.TwoFidelities;
  extends Icons.Converter;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase; by default the resistor takes 70 % of it"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Boolean pll = false "Follow the bus with a PLL, instead of turning with the common frame"
    annotation(Evaluate = true, Dialog(group = "Frame"));
  Interfaces.RealInput delta0(unit = "rad") = 0 if not pll "Angle of its own frame ahead of the common frame"
    annotation(__Microgrid_trim = "misalignment", Dialog(group = "Frame"), Placement(visible = false, transformation(extent = {{-130, 70}, {-110, 90}})));
  Controls.DcVoltageLoop dcLoop(final rating = rating, final voltage = voltage) "Dc voltage loop"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-100, -20}, {-60, 20}})));
  Controls.RectifierCurrentLoop currentLoop(final rating = rating, final voltage = voltage, final fidelity = fidelity, final Lf = filter.Lf) "Current loop"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-40, -20}, {0, 20}})));
  Filters.RectifierFilter filter(final rating = rating, final voltage = voltage, final fidelity = fidelity) "LCL filter"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{40, -20}, {80, 20}})));
  Filters.DcLoad dc(final rating = rating, final voltage = voltage, final vdcStart = dcLoop.vdc_ref) "Bridge and dc side"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{0, -90}, {40, -50}})));
  Controls.PLL tracker(final rating = rating, final voltage = voltage, v = filter.vg) if pll "PLL"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-40, 36}, {0, 76}})));
  Units.Angle delta(start = 0, fixed = pll and not system.steadyStart,
    stateSelect = if pll then StateSelect.prefer else StateSelect.default) "Angle of its own frame ahead of the common frame"
    annotation(__Microgrid_angle = true);
  output Units.Angle misalignment = atan2(filter.vg[2], filter.vg[1] + 1e-12*voltage) "Angle of the bus voltage ahead of its own frame";
protected
  Interfaces.RealOutput fixedAngle(unit = "rad") "delta0, where there is one"
    annotation(Placement(transformation(extent = {{-80, 70}, {-60, 90}})));
equation
  filter.vg = rotate(v, -delta);
  i = rotate(filter.ig, delta);
  if pll then
    der(delta) = filter.w - system.omega;
    fixedAngle = 0;
  else
    delta = fixedAngle;
    filter.w = system.omega;
  end if;
  connect(delta0, fixedAngle)
    annotation(Line(points = {{-120, 80}, {-70, 80}}, color = {0, 0, 127}));
  connect(tracker.w, filter.w)
    annotation(Line(points = {{2, 56}, {60, 56}, {60, 22}}, color = {0, 0, 127}));
  connect(dcLoop.ilRef, currentLoop.ilRef)
    annotation(Line(points = {{-58, 0}, {-42, 0}}, color = {0, 0, 127}));
  connect(currentLoop.vi, filter.vi)
    annotation(Line(points = {{2, 0}, {38, 0}}, color = {0, 0, 127}));
  connect(currentLoop.vi, dc.vi)
    annotation(Line(points = {{2, 0}, {20, 0}, {20, -48}}, color = {0, 0, 127}));
  connect(filter.il, currentLoop.il)
    annotation(Line(points = {{48, -22}, {48, -34}, {-20, -34}, {-20, -22}}, color = {0, 0, 127}));
  connect(filter.il, dc.il)
    annotation(Line(points = {{48, -22}, {48, -70}, {42, -70}}, color = {0, 0, 127}));
  connect(dc.vMeasured, dcLoop.vdc)
    annotation(Line(points = {{-2, -70}, {-80, -70}, {-80, -22}}, color = {0, 0, 127}));
initial equation
  if pll and system.steadyStart then
    der(delta) = 0;
  end if;
  annotation(
    defaultComponentName = "rectifier",
    Icon(graphics = {Text(extent = {{-25, -92}, {75, -58}}, textString = "load", textColor = {0, 90, 160})}),
    Diagram(coordinateSystem(extent = {{-130, -100}, {110, 110}}), graphics = {
      Line(points = {{82, 0}, {100, 0}, {100, 84}, {0, 84}, {0, 96}}, color = {0, 90, 160}, pattern = LinePattern.Dash),
      Text(extent = {{20, 86}, {100, 94}}, textString = "rotated by delta", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>An averaged bridge behind an LCL filter. Within the bandwidth of its dc voltage loop it draws a constant power,
vdc_ref^2/Rdc, and so acts as a negative resistance. It has no limits. The parts work in the load's own frame:</p>
<pre>
vg = exp(-j delta) v
i  = exp(j delta) ig
without a PLL:  delta = delta0                        w = system.omega
with one:       d(delta)/dt = w - system.omega        w = tracker.w
</pre>
<p><b>By default it has no PLL</b>, as in <a href=\"modelica://Microgrid.UsersGuide.References\">Bottrell (2014)</a>.
It then turns with the common frame, which is that of the island's reference source, so <b>the choice of reference
changes its modes</b>. pyharness trims <code>delta0</code> in the steady state so that <code>misalignment</code> is
zero, and holds it through a run. Without pyharness, bind <code>delta0</code>.</p>
<p>Set <code>pll = true</code> for a load that follows its own bus, as a real one does. Use it wherever the bus's angle
moves far from the reference's, or the network splits.</p>
<p><a href=\"modelica://Microgrid.Controls.DcVoltageLoop\">DcVoltageLoop</a>,
<a href=\"modelica://Microgrid.Controls.RectifierCurrentLoop\">RectifierCurrentLoop</a>,
<a href=\"modelica://Microgrid.Filters.RectifierFilter\">RectifierFilter</a> and
<a href=\"modelica://Microgrid.Filters.DcLoad\">DcLoad</a> make 10 states, and at rms 2. The
<a href=\"modelica://Microgrid.Controls.PLL\">PLL</a> and its angle add 3. At 10 kVA, 381 V and 50 Hz the defaults
are the thesis's. At other ratings they keep their per-unit values.</p>
</html>"));
end ActiveLoad;
