within Microgrid.Components;
model CurrentDroopInverter "Grid-forming inverter with d-current droop, a virtual impedance, resonant loops and an LC filter"
  extends Interfaces.GridForming(delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always));
  extends Interfaces.TwoFidelities;
  extends Icons.Converter;
  import Microgrid.Functions.j;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = 2200 "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Resistance rv(min = 0) = 2*labScale "Virtual resistance, per phase"
    annotation(Dialog(group = "Virtual impedance"));
  parameter Units.Resistance xv(min = 0) = 2*labScale "Virtual reactance, per phase, at any speed"
    annotation(Dialog(group = "Virtual impedance"));
  parameter Units.Inductance Lf(min = 1e-12) = 1.8e-3*labScale/frequencyScale "Filter inductance, per phase"
    annotation(Dialog(group = "Filter"));
  parameter Units.Resistance Rf(min = 0) = 0.1*labScale "Resistance of the filter inductor, per phase"
    annotation(Dialog(group = "Filter"));
  parameter Units.Capacitance Cf(min = 1e-15) = 9e-6/(labScale*frequencyScale) "Filter capacitance, per phase in star"
    annotation(Dialog(group = "Filter"));
  parameter Boolean ideal = fidelity == Fidelity.rms and not (rv > 0 or xv > 0) "Whether the current has no effect on the voltage"
    annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean use_outputs = false "Offer w, p and q at connectors"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Interfaces.RealOutput w_out(unit = "rad/s") = w if use_outputs "Speed of its own frame"
    annotation(Placement(transformation(extent = {{100, 70}, {120, 90}}), iconTransformation(extent = {{80, -10}, {100, 10}})));
  Interfaces.RealOutput p_out(unit = "W") = p if use_outputs "Active power delivered"
    annotation(Placement(transformation(extent = {{100, 50}, {120, 70}}), iconTransformation(extent = {{80, -50}, {100, -30}})));
  Interfaces.RealOutput q_out(unit = "var") = q if use_outputs "Reactive power delivered"
    annotation(Placement(transformation(extent = {{100, 30}, {120, 50}}), iconTransformation(extent = {{80, -90}, {100, -70}})));
  Controls.CurrentDroop control(final rating = rating, final voltage = voltage) "Outer control"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-90, -40}, {-50, 0}})));
  Controls.ResonantLoops loops(final rating = rating, final voltage = voltage, final fidelity = fidelity, final following = false,
    final Lf = Lf, final Cf = Cf, final rStart = Rf) "Inner loops"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-20, -40}, {20, 0}})));
  Filters.LCFilter filter(final rating = rating, final voltage = voltage, final fidelity = fidelity,
    final Lf = Lf, final Cf = Cf, final rf = Rf) "Output filter"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{50, -40}, {90, 0}})));
protected
  constant Units.Resistance labImpedance = 1.5*311^2/2200 "Base impedance of the paper's inverters";
  final parameter Units.PerUnit labScale = voltage^2/rating/labImpedance;
  final parameter Units.PerUnit frequencyScale = system.frequency/Constants.designFrequency;
  Units.Current io[2] "Current towards the bus, in the inverter's frame";
equation
  w = control.w;
  loops.w = w;
  filter.w = w;
  v = rotate(filter.vo, delta);
  io = -rotate(i, -delta);
  loops.io = io;
  control.io = io;
  filter.io = io;
  loops.ilLimited = loops.ilRef;
  if ideal then
    loops.voRef = control.voRef;
  else
    loops.voRef = control.voRef - rv*io - xv*j(io);
  end if;
  connect(loops.vi, filter.vi)
    annotation(Line(points = {{22, -20}, {48, -20}}, color = {0, 0, 127}));
  connect(filter.il, loops.il)
    annotation(Line(points = {{58, -42}, {58, -54}, {12, -54}, {12, -42}}, color = {0, 0, 127}));
  connect(filter.vo, loops.vo)
    annotation(Line(points = {{92, -20}, {96, -20}, {96, -66}, {0, -66}, {0, -42}}, color = {0, 0, 127}));
  connect(filter.vo, control.vo)
    annotation(Line(points = {{92, -20}, {96, -20}, {96, -66}, {-58, -66}, {-58, -42}}, color = {0, 0, 127}));
initial equation
  if system.steadyStart then
    w - system.omega = -Constants.angleLeak*delta;
  end if;
  annotation(
    defaultComponentName = "inv1",
    Icon(graphics = {Text(extent = {{-5, -92}, {75, -58}}, textString = "id", textColor = {0, 90, 160})}),
    Diagram(graphics = {
      Line(points = {{-48, -20}, {-22, -20}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Line(points = {{96, -20}, {96, 60}, {0, 60}, {0, 96}}, color = {0, 90, 160}, pattern = LinePattern.Dash),
      Text(extent = {{10, 62}, {90, 70}}, textString = "rotated by delta", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>An averaged bridge without limits, under <a href=\"modelica://Microgrid.Controls.CurrentDroop\">CurrentDroop</a> and
<a href=\"modelica://Microgrid.Controls.ResonantLoops\">ResonantLoops</a>. The port is the capacitor of its
<a href=\"modelica://Microgrid.Filters.LCFilter\">LCFilter</a>: there is no coupling inductor.</p>
<pre>
voRef = control.voRef - (rv + j xv) io
v = exp(j delta) vo
i = -exp(j delta) io
</pre>
<p>It has 11 states. At <a href=\"modelica://Microgrid.UsersGuide.Fidelities\">rms</a> vo = voRef, and delta, idm and iqm
remain. For a limiter or a dc link, put the two controls into the slots of
<a href=\"modelica://Microgrid.Components.DroopInverter\">DroopInverter</a>.</p>
<p>At 2.2 kVA, 311 V phase peak and 50 Hz the defaults are those of
<a href=\"modelica://Microgrid.UsersGuide.References\">the paper on the compact model</a>. At other ratings they keep
their per-unit values.</p>
</html>"));
end CurrentDroopInverter;
