within Microgrid.Components;
model SecondaryControl "Restores frequency and voltage, by signals that reach the inverters after a delay"
  extends Interfaces.TwoFidelities;
  extends Icons.Block;
  parameter Units.AngularVelocity wRef(min = 1) = system.omegaNominal "Speed to restore"
    annotation(Dialog(group = "Set points"));
  parameter Units.Voltage VRef(min = 0) = system.voltage "Voltage to restore, line-to-line rms"
    annotation(Dialog(group = "Set points"));
  parameter Units.PerUnit Kpf(min = 0) = 0 "Proportional gain for the frequency"
    annotation(Dialog(group = "Gains"));
  parameter Real Kif(unit = "1/s", min = 0) = 2 "Integral gain for the frequency; 0 leaves it unrestored"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit KpV(min = 0) = 0 "Proportional gain for the voltage"
    annotation(Dialog(group = "Gains"));
  parameter Real KiV(unit = "1/s", min = 0) = 2 "Integral gain for the voltage; 0 leaves it unrestored"
    annotation(Dialog(group = "Gains"));
  parameter Units.Time delay(min = 0) = 0.1 "Dead time of the whole loop, from measurement to inverter"
    annotation(Dialog(group = "Communication"));
  parameter Integer order(min = 1, max = 10) = 4 "States in each delay"
    annotation(Evaluate = true, Dialog(group = "Communication"));
  parameter Boolean restoresFrequency = Kif > 0 "Whether xw is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean restoresVoltage = KiV > 0 "Whether xV is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  input Units.AngularVelocity w = if use_w_in then wWired else wRef "Measured speed: an inverter's w"
    annotation(Dialog(group = "Signals"));
  input Units.Voltage V = if use_V_in then VWired else VRef "Measured voltage: an inverter's Vt"
    annotation(Dialog(group = "Signals"));
  parameter Boolean use_w_in = false "Take w from the connector w_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  parameter Boolean use_V_in = false "Take V from the connector V_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Interfaces.RealInput w_in(unit = "rad/s") if use_w_in "Gives w"
    annotation(Placement(transformation(extent = {{-120, 30}, {-100, 50}})));
  Interfaces.RealInput V_in(unit = "V") if use_V_in "Gives V"
    annotation(Placement(transformation(extent = {{-120, -50}, {-100, -30}})));
  Interfaces.RealOutput dw(unit = "rad/s", nominal = 1) = speedLink.y "For the inverters' dw"
    annotation(Placement(transformation(extent = {{100, 30}, {120, 50}})));
  Interfaces.RealOutput dV(unit = "V") = voltageLink.y "For the inverters' dV"
    annotation(Placement(transformation(extent = {{100, -50}, {120, -30}})));
  Units.AngularVelocity xw(start = 0, fixed = restoresFrequency and not system.steadyStart, nominal = 1) "Integrator for the frequency";
  Units.Voltage xV(start = 0, fixed = restoresVoltage and not system.steadyStart, nominal = 0.01*system.voltage) "Integrator for the voltage";
  Controls.Delay speedLink(final T = delay, final order = order, u = Kpf*(wRef - w) + xw)
    annotation(Placement(transformation(extent = {{-20, 20}, {20, 60}})));
  Controls.Delay voltageLink(final T = delay, final order = order, u = KpV*(VRef - V) + xV)
    annotation(Placement(transformation(extent = {{-20, -60}, {20, -20}})));
protected
  Interfaces.RealOutput wWired(unit = "rad/s") "w_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-86, 36}, {-78, 44}})));
  Interfaces.RealOutput VWired(unit = "V") "V_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-86, -44}, {-78, -36}})));
equation
  connect(w_in, wWired)
    annotation(Line(points = {{-110, 40}, {-82, 40}}, color = {0, 0, 127}));
  if not use_w_in then
    wWired = 0;
  end if;
  connect(V_in, VWired)
    annotation(Line(points = {{-110, -40}, {-82, -40}}, color = {0, 0, 127}));
  if not use_V_in then
    VWired = 0;
  end if;
  if restoresFrequency then
    der(xw) = Kif*(wRef - w);
  else
    xw = 0;
  end if;
  if restoresVoltage then
    der(xV) = KiV*(VRef - V);
  else
    xV = 0;
  end if;
initial equation
  if restoresFrequency and system.steadyStart then
    der(xw) = 0;
  end if;
  if restoresVoltage and system.steadyStart then
    der(xV) = 0;
  end if;
  annotation(
    defaultComponentName = "secondary",
    Icon(graphics = {Text(extent = {{-70, -30}, {70, 30}}, textString = "f, V")}),
    Documentation(info = "<html>
<pre>
d(xw)/dt = Kif (wRef - w)        dw = exp(-s delay) (Kpf (wRef - w) + xw)
d(xV)/dt = KiV (VRef - V)        dV = exp(-s delay) (KpV (VRef - V) + xV)
</pre>
<p>It has no port. Bind its inputs, and those of the inverters that take part:</p>
<pre>
SecondaryControl secondary(w = inv1.w, V = inv1.Vt);
DroopInverter inv1(dw = secondary.dw, dV = secondary.dV);
</pre>
<p>Or switch on <code>use_w_in</code> and <code>use_V_in</code>, and draw the wires.</p>
<p>Where all grid-forming inverters take dw, they share the load as before, and with Kpf = 0 the loop is stable while
Kif delay &lt; pi/2. The <a href=\"modelica://Microgrid.Controls.Delay\">delays</a> are Pade approximations.</p>
<p>Set the integral gain of an unused half to 0, and Kif beside a grid: an integrator that cannot move its
measurement has a mode at zero, or no steady state. The outputs have no limits.</p>
</html>"));
end SecondaryControl;
