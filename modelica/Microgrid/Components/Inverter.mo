within Microgrid.Components;
model Inverter "Grid-forming or grid-following inverter with an LCL filter, and slots for its controls and its dc side"
  extends Interfaces.GridForming(final following = control.following, delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always)); // omc warns if it must solve for "always"
  extends Interfaces.TwoFidelities;
  extends Icons.Converter;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Boolean limitPower = false "Keep the power within Pmax, Pmin and the dc side's bounds. A battery and an array always do"
    annotation(Evaluate = true, choices(checkBox = true), Dialog(group = "Limits"));
  parameter Boolean thresholdImpedance = false "Limit the current by a virtual impedance that grows with it"
    annotation(Evaluate = true, choices(checkBox = true), Dialog(group = "Limits"));
  input Units.AngularVelocity dw(nominal = 1) = if use_dw_in then dwWired else 0 "Added to the control's speed, as by a secondary control"
    annotation(Dialog(group = "Signals"));
  input Units.Voltage dV = if use_dV_in then dVWired else 0 "Added to the control's voltage, as by a secondary control"
    annotation(Dialog(group = "Signals"));
  parameter Boolean use_dw_in = false "Take dw from the connector dw_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  parameter Boolean use_dV_in = false "Take dV from the connector dV_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Interfaces.RealInput dw_in(unit = "rad/s") if use_dw_in "Gives dw"
    annotation(Placement(transformation(extent = {{-250, 86}, {-230, 106}}), iconTransformation(extent = {{-100, 10}, {-80, 30}})));
  Interfaces.RealInput dV_in(unit = "V") if use_dV_in "Gives dV"
    annotation(Placement(transformation(extent = {{-250, 66}, {-230, 86}}), iconTransformation(extent = {{-100, -70}, {-80, -50}})));
  Interfaces.RealOutput Vt(unit = "V") = Functions.length(v, voltage) "Voltage at the port, line-to-line rms"
    annotation(Placement(transformation(extent = {{190, 30}, {210, 50}}), iconTransformation(extent = {{80, 30}, {100, 50}})));
  parameter Boolean use_outputs = false "Offer w, p and q at connectors"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Interfaces.RealOutput w_out(unit = "rad/s") = w if use_outputs "Speed of its own frame"
    annotation(Placement(transformation(extent = {{190, 0}, {210, 20}}), iconTransformation(extent = {{80, -10}, {100, 10}})));
  Interfaces.RealOutput p_out(unit = "W") = p if use_outputs "Active power delivered"
    annotation(Placement(transformation(extent = {{190, -30}, {210, -10}}), iconTransformation(extent = {{80, -50}, {100, -30}})));
  Interfaces.RealOutput q_out(unit = "var") = q if use_outputs "Reactive power delivered"
    annotation(Placement(transformation(extent = {{190, -60}, {210, -40}}), iconTransformation(extent = {{80, -90}, {100, -70}})));
  Real limiting(unit = "1") "1 while the current or the bridge voltage is limited, and else 0"
    annotation(__Microgrid_limiting = true);
  replaceable Controls.Droop control
    constrainedby Interfaces.OuterControl(final rating = rating, final voltage = voltage, final powerBounded = powerLimited,
      final usualPower = if dc.harvesting then rating else 0, ilReached = ilReached, powerRoom = roomWired,
      portVoltage = Vt, frameSpeed = w, couplingQ = system.omegaNominal*coupling.Lc*(coupling.io*coupling.io),
      shuntCurrent = system.omegaNominal*filter.Cf*Functions.j(filter.vo)) "Outer control"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-220, -40}, {-180, 0}})));
  Controls.VirtualImpedance impedance(final rating = rating, final voltage = voltage, final fidelity = fidelity,
    w = w, e = control.voRef + {dV, 0} - dropWired) if not following "Virtual impedance"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-150, -40}, {-110, 0}})));
  replaceable Controls.CascadedLoops loops
    constrainedby Interfaces.InnerLoops(final rating = rating, final voltage = voltage, final fidelity = fidelity,
      final following = following, final Lf = filter.Lf, final Cf = filter.Cf, ilSet = control.ilSet, ilReached = ilReached) "Inner loops"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-80, -40}, {-40, 0}})));
  replaceable Controls.NoLimit limiter
    constrainedby Interfaces.Limiter(final rating = rating, final voltage = voltage, final besidePowerLimit = powerLimited,
      bridgeCurrent = filter.il, drivingVoltage = loops.vi - filter.vo - w*filter.Lf*Functions.j(filter.il)) "Current limiter"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-64, 18}, {-40, 42}})));
  replaceable Controls.IdealDc dc
    constrainedby Interfaces.DcSide(final rating = rating, final voltage = voltage) "Dc side"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-20, -40}, {20, 0}})));
  replaceable Filters.LCFilter filter
    constrainedby Interfaces.Filter(final rating = rating, final voltage = voltage, final fidelity = fidelity) "Output filter"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{50, -40}, {90, 0}})));
  Filters.CouplingInductor coupling(final rating = rating, final voltage = voltage, final fidelity = fidelity) "Coupling inductor"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{120, -40}, {160, 0}})));
  Controls.PowerLimit powerLimit(final rating = rating, final voltage = voltage, final following = following,
    final harvesting = dc.harvesting, final heeded = control.heedsRoom,
    pBridge = dc.vi*filter.il, dcMost = dc.bridgeMost, dcLeast = dc.bridgeLeast, withheld = withheld) if powerLimited "Power limit"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{10, 18}, {34, 42}})));
  Controls.ThresholdImpedance threshold(final rating = rating, final voltage = voltage) if thresholdImpedance "Threshold impedance"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-180, 18}, {-156, 42}})));
protected
  final parameter Boolean powerLimited = limitPower or dc.bounded annotation(Evaluate = true);
  Interfaces.RealOutput shiftWired(unit = "rad/s") "The power limit's shift of the speed, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{46, 31}, {54, 39}})));
  Interfaces.RealOutput roomWired[2](each unit = "W") "The room that the power limit leaves, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{46, 21}, {54, 29}})));
  Interfaces.RealOutput dropWired[2](each unit = "V") "The threshold impedance's voltage, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-148, 26}, {-140, 34}})));
  Units.Voltage withheld = dropWired[2] + 0.25*(loops.ilRef[2] - ilReached[2])*voltage^2/rating "The q voltage that the limits withhold";
  Interfaces.RealOutput dwWired(unit = "rad/s") "dw_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-216, 92}, {-208, 100}})));
  Interfaces.RealOutput dVWired(unit = "V") "dV_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-216, 72}, {-208, 80}})));
  Units.Current ilReached[2] "As much of the current reference as the limiter and the bridge allow";
equation
  assert(not (rms and (loops.emtOnly or filter.emtOnly)), "the loops or the filter have no rms form");
  assert(not (following and loops.formingOnly), "the loops cannot serve a grid-following control");
  assert(not (following and thresholdImpedance), "a threshold impedance needs a grid-forming control");
  w = control.w + dw + shiftWired;
  dc.viRef = if rms then loops.vi else loops.vi + limiter.bridgeCorrection;
  loops.w = w;
  filter.w = w;
  coupling.w = w;
  coupling.vb = rotate(v, -delta);
  i = -rotate(coupling.io, delta);
  ilReached = limiter.ilLimited + (dc.vi - loops.vi)*rating/voltage^2;
  limiting = noEvent(if (ilReached - loops.ilRef)*(ilReached - loops.ilRef) > (1e-6*rating/voltage)^2 then 1 else 0);
  if following then
    loops.voRef = control.voRef;
  end if;
  connect(impedance.voRef, loops.voRef)
    annotation(Line(points = {{-108, -20}, {-82, -20}}, color = {0, 0, 127}));
  connect(loops.ilRef, limiter.ilRef)
    annotation(Line(points = {{-64, 2}, {-64, 10}, {-70, 10}, {-70, 30}, {-65.2, 30}}, color = {0, 0, 127}));
  connect(limiter.ilLimited, loops.ilLimited)
    annotation(Line(points = {{-38.8, 30}, {-32, 30}, {-32, 10}, {-46, 10}, {-46, 2}}, color = {0, 0, 127}));
  connect(dc.vi, filter.vi)
    annotation(Line(points = {{22, -20}, {48, -20}}, color = {0, 0, 127}));
  connect(filter.il, dc.il)
    annotation(Line(points = {{58, -42}, {58, -54}, {0, -54}, {0, -42}}, color = {0, 0, 127}));
  connect(filter.il, loops.il)
    annotation(Line(points = {{58, -42}, {58, -54}, {-48, -54}, {-48, -42}}, color = {0, 0, 127}));
  connect(filter.vo, loops.vo)
    annotation(Line(points = {{92, -20}, {104, -20}, {104, -66}, {-60, -66}, {-60, -42}}, color = {0, 0, 127}));
  connect(filter.vo, control.vo)
    annotation(Line(points = {{92, -20}, {104, -20}, {104, -66}, {-188, -66}, {-188, -42}}, color = {0, 0, 127}));
  connect(filter.vo, coupling.vo)
    annotation(Line(points = {{92, -20}, {118, -20}}, color = {0, 0, 127}));
  connect(coupling.io, filter.io)
    annotation(Line(points = {{140, -42}, {140, -80}, {82, -80}, {82, -42}}, color = {0, 0, 127}));
  connect(coupling.io, loops.io)
    annotation(Line(points = {{140, -42}, {140, -80}, {-72, -80}, {-72, -42}}, color = {0, 0, 127}));
  connect(coupling.io, impedance.io)
    annotation(Line(points = {{140, -42}, {140, -80}, {-130, -80}, {-130, -42}}, color = {0, 0, 127}));
  connect(coupling.io, control.io)
    annotation(Line(points = {{140, -42}, {140, -80}, {-212, -80}, {-212, -42}}, color = {0, 0, 127}));
  connect(powerLimit.wShift, shiftWired)
    annotation(Line(points = {{35.2, 35}, {50, 35}}, color = {0, 0, 127}));
  connect(powerLimit.room, roomWired)
    annotation(Line(points = {{35.2, 25}, {50, 25}}, color = {0, 0, 127}));
  if not powerLimited then
    shiftWired = 0;
    roomWired = {-Constants.noBound, Constants.noBound};
  end if;
  connect(filter.il, threshold.il)
    annotation(Line(points = {{58, -42}, {58, -54}, {-168, -54}, {-168, 16.8}}, color = {0, 0, 127}));
  connect(threshold.drop, dropWired)
    annotation(Line(points = {{-154.8, 30}, {-144, 30}}, color = {0, 0, 127}));
  if not thresholdImpedance then
    dropWired = zeros(2);
  end if;
  connect(dw_in, dwWired)
    annotation(Line(points = {{-240, 96}, {-212, 96}}, color = {0, 0, 127}));
  if not use_dw_in then
    dwWired = 0;
  end if;
  connect(dV_in, dVWired)
    annotation(Line(points = {{-240, 76}, {-212, 76}}, color = {0, 0, 127}));
  if not use_dV_in then
    dVWired = 0;
  end if;
initial equation
  if system.steadyStart then
    w - system.omega = -Constants.angleLeak*delta;
  end if;
  annotation(
    defaultComponentName = "inv1",
    Diagram(coordinateSystem(extent = {{-230, -100}, {190, 110}}), graphics = {
      Line(points = {{162, -20}, {180, -20}, {180, 76}, {0, 76}, {0, 96}}, color = {0, 90, 160}, pattern = LinePattern.Dash),
      Text(extent = {{40, 78}, {120, 86}}, textString = "rotated by delta", textColor = {0, 90, 160}),
      Line(points = {{-38, -20}, {-22, -20}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Line(points = {{-178, -20}, {-152, -20}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Text(extent = {{-176, -16}, {-154, -8}}, textString = "+ dV", textColor = {0, 0, 127}),
      Line(points = {{-200, 2}, {-200, 56}, {140, 56}, {140, 2}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Line(points = {{-130, 56}, {-130, 2}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Line(points = {{-74, 56}, {-74, 2}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Line(points = {{70, 56}, {70, 2}}, color = {0, 0, 127}, pattern = LinePattern.Dash),
      Text(extent = {{-198, 58}, {-176, 66}}, textString = "+ dw", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<p>An averaged bridge with its controls and its filter. The parts work in the inverter's own frame, and meet the network through</p>
<pre>
w  = control.w + dw + powerLimit.wShift
d(delta)/dt = w - system.omega
vb = exp(-j delta) v
i  = -exp(j delta) io
</pre>
<p><code>control</code>, <code>loops</code>, <code>limiter</code>, <code>dc</code> and <code>filter</code> are slots: each takes any
model built on its base class. The stock parts are <a href=\"modelica://Microgrid.Controls.Droop\">Droop</a>,
<a href=\"modelica://Microgrid.Controls.CascadedLoops\">CascadedLoops</a>,
<a href=\"modelica://Microgrid.Controls.NoLimit\">NoLimit</a>,
<a href=\"modelica://Microgrid.Controls.IdealDc\">IdealDc</a> and
<a href=\"modelica://Microgrid.Filters.LCFilter\">LCFilter</a>, which with
<a href=\"modelica://Microgrid.Filters.CouplingInductor\">CouplingInductor</a> and the angle make 13 states. At
<a href=\"modelica://Microgrid.UsersGuide.Fidelities\">rms</a>, 3 remain. The
<a href=\"modelica://Microgrid.Controls.VirtualImpedance\">virtual impedance</a> is zero by default.</p>
<p>For their anti-wind-up, the loops and the control are told how much of the current reference can be reached:</p>
<pre>
ilReached = ilLimited + (vi - viRef) rating/voltage^2
</pre>
<p>With <code>limitPower</code>, and with a <a href=\"modelica://Microgrid.Controls.Battery\">Battery</a> or
<a href=\"modelica://Microgrid.Controls.PV\">PV</a>, there is a
<a href=\"modelica://Microgrid.Controls.PowerLimit\">PowerLimit</a>. With <code>thresholdImpedance</code>, the drop of a
<a href=\"modelica://Microgrid.Controls.ThresholdImpedance\">ThresholdImpedance</a> is taken from the voltage reference. The
power limit is told the q voltage that the two current limits withhold, at the default anti-wind-up gain:</p>
<pre>
withheld = Im(drop + 0.25 (ilRef - ilReached) voltage^2/rating)
</pre>
<p>To draw wires to <code>dw</code> and <code>dV</code>, switch on their connectors: see
<a href=\"modelica://Microgrid.UsersGuide.BuildingASystem\">Building a system</a>.</p>
<p>Under a grid-following control, w is the PLL's speed, and there is no virtual impedance and no voltage loop.
Neither <code>dw</code> nor <code>dV</code> then moves the steady state. Never bind <code>system.omega</code> to such
an inverter.</p>
<p>At 10 kVA, 381 V and 50 Hz the defaults are those of
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>. At other ratings
they keep their per-unit values.</p>
</html>"));
end Inverter;
