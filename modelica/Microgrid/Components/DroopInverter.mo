within Microgrid.Components;
model DroopInverter "Grid-forming inverter with droop control, cascaded loops and an LCL filter"
  extends Interfaces.GridForming(delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always)); // omc warns if it must solve for "always"
  extends Icons.Converter;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase"
    annotation(Dialog(group = "Rating"));
  replaceable Controls.Droop control
    constrainedby Interfaces.OuterControl(final rating = rating, final voltage = voltage) "Outer control"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-140, -40}, {-100, 0}})));
  replaceable Controls.CascadedLoops loops
    constrainedby Interfaces.InnerLoops(final rating = rating, final voltage = voltage, final Lf = filter.Lf, final Cf = filter.Cf) "Inner loops"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-70, -40}, {-30, 0}})));
  replaceable Controls.NoLimit limiter
    constrainedby Interfaces.Limiter(final rating = rating, final voltage = voltage) "Current limiter"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-54, 18}, {-30, 42}})));
  replaceable Filters.LCFilter filter
    constrainedby Interfaces.Filter(final rating = rating, final voltage = voltage) "Output filter"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{10, -40}, {50, 0}})));
  Filters.CouplingInductor coupling(final rating = rating, final voltage = voltage) "Coupling inductor"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{80, -40}, {120, 0}})));
equation
  w = control.w;
  coupling.vb = rotate(v, -delta);
  i = -rotate(coupling.io, delta);
  connect(control.voRef, loops.voRef)
    annotation(Line(points = {{-98, -20}, {-72, -20}}, color = {0, 0, 127}));
  connect(control.w, loops.w)
    annotation(Line(points = {{-120, 2}, {-120, 56}, {-64, 56}, {-64, 2}}, color = {0, 0, 127}));
  connect(control.w, filter.w)
    annotation(Line(points = {{-120, 2}, {-120, 56}, {30, 56}, {30, 2}}, color = {0, 0, 127}));
  connect(control.w, coupling.w)
    annotation(Line(points = {{-120, 2}, {-120, 56}, {100, 56}, {100, 2}}, color = {0, 0, 127}));
  connect(loops.ilRef, limiter.ilRef)
    annotation(Line(points = {{-54, 2}, {-54, 10}, {-60, 10}, {-60, 30}, {-55.2, 30}}, color = {0, 0, 127}));
  connect(limiter.ilLimited, loops.ilLimited)
    annotation(Line(points = {{-28.8, 30}, {-22, 30}, {-22, 10}, {-36, 10}, {-36, 2}}, color = {0, 0, 127}));
  connect(loops.vi, filter.vi)
    annotation(Line(points = {{-28, -20}, {8, -20}}, color = {0, 0, 127}));
  connect(filter.il, loops.il)
    annotation(Line(points = {{18, -42}, {18, -54}, {-38, -54}, {-38, -42}}, color = {0, 0, 127}));
  connect(filter.vo, loops.vo)
    annotation(Line(points = {{52, -20}, {64, -20}, {64, -66}, {-50, -66}, {-50, -42}}, color = {0, 0, 127}));
  connect(filter.vo, control.vo)
    annotation(Line(points = {{52, -20}, {64, -20}, {64, -66}, {-108, -66}, {-108, -42}}, color = {0, 0, 127}));
  connect(filter.vo, coupling.vo)
    annotation(Line(points = {{52, -20}, {78, -20}}, color = {0, 0, 127}));
  connect(coupling.io, filter.io)
    annotation(Line(points = {{100, -42}, {100, -80}, {42, -80}, {42, -42}}, color = {0, 0, 127}));
  connect(coupling.io, loops.io)
    annotation(Line(points = {{100, -42}, {100, -80}, {-62, -80}, {-62, -42}}, color = {0, 0, 127}));
  connect(coupling.io, control.io)
    annotation(Line(points = {{100, -42}, {100, -80}, {-132, -80}, {-132, -42}}, color = {0, 0, 127}));
initial equation
  if system.steadyStart then
    w - system.omega = -Constants.angleLeak*delta;
  end if;
  annotation(
    defaultComponentName = "inv1",
    Icon(graphics = {Text(extent = {{-35, -92}, {75, -58}}, textString = "droop", textColor = {0, 90, 160})}),
    Diagram(coordinateSystem(extent = {{-150, -100}, {150, 110}}), graphics = {
      Line(points = {{122, -20}, {140, -20}, {140, 76}, {0, 76}, {0, 96}}, color = {0, 90, 160}, pattern = LinePattern.Dash),
      Text(extent = {{40, 78}, {120, 86}}, textString = "rotated by delta", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>An averaged bridge on an ideal dc source, which gives exactly the voltage <code>vi</code> that the loops ask for.
The parts work in the inverter's own frame, and meet the network through</p>
<pre>
d(delta)/dt = w - system.omega
vb = exp(-j delta) v
i  = -exp(j delta) io
</pre>
<p><code>control</code>, <code>loops</code>, <code>limiter</code> and <code>filter</code> are slots: each takes any
model built on its base class. The stock parts are <a href=\"modelica://Microgrid.Controls.Droop\">Droop</a>,
<a href=\"modelica://Microgrid.Controls.CascadedLoops\">CascadedLoops</a>,
<a href=\"modelica://Microgrid.Controls.NoLimit\">NoLimit</a> and
<a href=\"modelica://Microgrid.Filters.LCFilter\">LCFilter</a>, which with
<a href=\"modelica://Microgrid.Filters.CouplingInductor\">CouplingInductor</a> and the angle make 13 states.</p>
<p>At 10 kVA, 381 V and 50 Hz the defaults are those of
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>. At other ratings
they keep their per-unit values.</p>
</html>"));
end DroopInverter;
