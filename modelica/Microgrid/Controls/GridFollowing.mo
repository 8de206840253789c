within Microgrid.Controls;
model GridFollowing "Delivers set powers as a current, in the frame of a PLL"
  extends Interfaces.OuterControl(final following = true, final heedsRoom = true);
  parameter Units.Power P0 = usualPower "Active power to deliver"
    annotation(Dialog(group = "Set points"));
  parameter Units.ReactivePower Q0 = 0 "Reactive power to deliver"
    annotation(Dialog(group = "Set points"));
  parameter Units.PerUnit Kpp(min = 0) = 0.25 "Proportional gain of the power loops, in per unit"
    annotation(Dialog(group = "Gains"));
  parameter Real Kip(unit = "1/s", min = 1e-12) = 25*frequencyScale "Integral gain of the power loops, in per unit"
    annotation(Dialog(group = "Gains"));
  parameter Units.AngularVelocity wc(min = 1e-6) = 100*frequencyScale "Corner of the power filter"
    annotation(Dialog(group = "Gains"));
  parameter Boolean crossed = false "Drive iq from P and id from Q, to compare with a tool that does"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
  parameter Boolean voltVar = false "Add reactive power by the voltage"
    annotation(Evaluate = true, Dialog(group = "IEEE 1547"));
  parameter Boolean voltWatt = false "Cap the active power by the voltage"
    annotation(Evaluate = true, Dialog(group = "IEEE 1547"));
  parameter Boolean frequencyWatt = false "Add active power by the frequency"
    annotation(Evaluate = true, Dialog(group = "IEEE 1547"));
  parameter Interfaces.Category rideThrough = Interfaces.Category.none "Category by which it ceases and trips"
    annotation(Evaluate = true, Dialog(group = "IEEE 1547"));
  Units.Power P(start = 0, fixed = not system.steadyStart, nominal = rating) "Active power, filtered";
  Units.ReactivePower Q(start = 0, fixed = not system.steadyStart, nominal = rating) "Reactive power, filtered";
  Units.Current sigmad(start = 0, fixed = not system.steadyStart, nominal = current) "Integrator of the power loops, d";
  Units.Current sigmaq(start = 0, fixed = not system.steadyStart, nominal = current) "Integrator of the power loops, q";
  PLL pll(final rating = rating, final voltage = voltage)
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-60, 20}, {-20, 60}})));
  VoltVar reactiveSupport(final rating = rating, final voltage = voltage, level = portVoltage/voltage, consumed = couplingQ) if voltVar "Volt-var"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{20, 60}, {40, 80}})));
  VoltWatt powerCap(final rating = rating, final voltage = voltage, level = portVoltage/voltage) if voltWatt "Volt-watt"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{20, 25}, {40, 45}})));
  FrequencyWatt activeSupport(final rating = rating, final voltage = voltage, measured = frameSpeed/(2*Constants.pi),
    range = {least - base, most - base}) if frequencyWatt "Frequency-watt"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{20, -10}, {40, 10}})));
  RideThrough protection(final rating = rating, final voltage = voltage, final category = rideThrough,
    level = portVoltage/voltage, measured = frameSpeed/(2*Constants.pi)) if rideThrough <> Interfaces.Category.none "Cessation and trips"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{20, -45}, {40, -25}})));
protected
  Interfaces.RealOutput Qadded(unit = "var") "The reactive power of volt-var"
    annotation(HideResult = true, Placement(transformation(extent = {{56, 66}, {64, 74}})));
  Interfaces.RealOutput Pcap(unit = "W") "The cap of volt-watt"
    annotation(HideResult = true, Placement(transformation(extent = {{56, 31}, {64, 39}})));
  Interfaces.RealOutput Padded(unit = "W") "The active power of frequency-watt"
    annotation(HideResult = true, Placement(transformation(extent = {{56, -4}, {64, 4}})));
  Interfaces.RealOutput gate(unit = "1") "1 while it delivers, and 0 once it has ceased"
    annotation(HideResult = true, Placement(transformation(extent = {{56, -39}, {64, -31}})));
  final parameter Units.Power slack = 1e-12*rating "Keeps a steady state off the corner between two equal bounds";
  final parameter Units.Power leeway = 0.002*rating "How far the lag of frequency-watt may leave the power beyond a bound";
  Units.ReactivePower Qset = Q0 + Qadded "The reactive power to deliver";
  Units.Power circle = if voltVar then sqrt(max(rating^2 - Qset^2, slack^2)) + slack else Constants.noBound "The active power that Qset leaves of the rating";
  Units.Power least = max(if powerBounded then P + powerRoom[1] else min(P0, 0) - slack, -circle) "Least active power";
  Units.Power most = min(min(if powerBounded then P + powerRoom[2] else max(P0, rating) + slack, circle), Pcap + slack) "Most active power";
  Units.Power base = min(max(P0, least), most) "The active power at nominal frequency";
  Units.Power Pset = if frequencyWatt then min(max(base + Padded, least - leeway), most + leeway)
    elseif powerBounded or voltVar or voltWatt then base else P0 "The active power to deliver";
  Units.Current error[2] = gate*(if crossed then {Qset - Q, Pset - P} else {Pset - P, Q - Qset})/voltage "The current that is lacking";
equation
  der(P) = wc*(p - P);
  der(Q) = wc*(q - Q);
  der({sigmad, sigmaq}) = Kip*(error + ilReached - ilSet + 4*(1 - gate)*(shuntCurrent - {sigmad, sigmaq}));
  ilSet = Kpp*error + {sigmad, sigmaq};
  connect(vo, pll.v)
    annotation(Line(points = {{60, -110}, {60, -60}, {-80, -60}, {-80, 40}, {-62, 40}}, color = {0, 0, 127}));
  connect(pll.w, w)
    annotation(Line(points = {{-18, 40}, {0, 40}, {0, 110}}, color = {0, 0, 127}));
  connect(reactiveSupport.y, Qadded)
    annotation(Line(points = {{41, 70}, {60, 70}}, color = {0, 0, 127}));
  if not voltVar then
    Qadded = 0;
  end if;
  connect(powerCap.y, Pcap)
    annotation(Line(points = {{41, 35}, {60, 35}}, color = {0, 0, 127}));
  if not voltWatt then
    Pcap = Constants.noBound;
  end if;
  connect(activeSupport.y, Padded)
    annotation(Line(points = {{41, 0}, {60, 0}}, color = {0, 0, 127}));
  if not frequencyWatt then
    Padded = 0;
  end if;
  connect(protection.y, gate)
    annotation(Line(points = {{41, -35}, {60, -35}}, color = {0, 0, 127}));
  if rideThrough == Interfaces.Category.none then
    gate = 1;
  end if;
initial equation
  if system.steadyStart then
    der({P, Q, sigmad, sigmaq}) = zeros(4);
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -30}, {60, 30}}, textString = "PQ")}),
    Documentation(info = "<html>
<pre>
dP/dt = wc (p - P)
dQ/dt = wc (q - Q)
error = gate ((Pset - P) - j (Qset - Q))/voltage
d(sigma)/dt = Kip (error + ilReached - ilSet + 4 (1 - gate) (shuntCurrent - sigma))
ilSet = Kpp error + sigma
w = pll.w
</pre>
<p>The <a href=\"modelica://Microgrid.Controls.PLL\">PLL</a> holds the d axis on the capacitor's voltage. The term
in ilReached is zero until a limit acts, and then stops the integrators. With wc = Kip/Kpp, as by default, the power
follows a step of P0 with the time constant 1/Kip.</p>
<p>The inverter needs a grid or a grid-forming source in its island.</p>
<p>By default Pset is P0, Qset is Q0 and gate is 1, so it gives no support to frequency or voltage. A power limit and the
functions of IEEE 1547 change that:</p>
<pre>
Qset   = Q0 + Qv
circle = sqrt(rating^2 - Qset^2)                     only with voltVar
least  = max(P + powerRoom[1], -circle)              min(P0, 0) for the first, without a power limit
most   = min(P + powerRoom[2], circle, Pv)           max(P0, rating) for the first, without one
base   = min(max(P0, least), most)
Pset   = min(max(base + Pf, least - 0.002 rating), most + 0.002 rating)
</pre>
<p>Qv is from <a href=\"modelica://Microgrid.Controls.VoltVar\">VoltVar</a>, Pv from
<a href=\"modelica://Microgrid.Controls.VoltWatt\">VoltWatt</a>, Pf from
<a href=\"modelica://Microgrid.Controls.FrequencyWatt\">FrequencyWatt</a> and gate from
<a href=\"modelica://Microgrid.Controls.RideThrough\">RideThrough</a>. They measure the port's voltage and the PLL's
frequency. <code>base</code> goes on following P0 and the dc side while the frequency is outside the deadband, where the standard
holds it. An inverter that has ceased still feeds its filter's capacitor, so that no current leaves it.</p>
<p>With <code>crossed</code>, error = gate ((Qset - Q) + j (Pset - P))/voltage, as in
<a href=\"modelica://Microgrid.UsersGuide.References\">PowerSimulationsDynamics.jl</a>.</p>
</html>"));
end GridFollowing;
