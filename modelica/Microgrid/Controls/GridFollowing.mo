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
  Units.Power P(start = 0, fixed = not system.steadyStart, nominal = rating) "Active power, filtered";
  Units.ReactivePower Q(start = 0, fixed = not system.steadyStart, nominal = rating) "Reactive power, filtered";
  Units.Current sigmad(start = 0, fixed = not system.steadyStart, nominal = current) "Integrator of the power loops, d";
  Units.Current sigmaq(start = 0, fixed = not system.steadyStart, nominal = current) "Integrator of the power loops, q";
  PLL pll(final rating = rating, final voltage = voltage)
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-60, 20}, {-20, 60}})));
protected
  Units.Power lacking = if powerBounded then min(max(P0 - P, powerRoom[1]), powerRoom[2]) else P0 - P "The active power that is lacking";
  Units.Current error[2] = (if crossed then {Q0 - Q, lacking} else {lacking, Q - Q0})/voltage "The current that is lacking";
equation
  der(P) = wc*(p - P);
  der(Q) = wc*(q - Q);
  der({sigmad, sigmaq}) = Kip*(error + ilReached - ilSet);
  ilSet = Kpp*error + {sigmad, sigmaq};
  connect(vo, pll.v)
    annotation(Line(points = {{60, -110}, {60, -60}, {-80, -60}, {-80, 40}, {-62, 40}}, color = {0, 0, 127}));
  connect(pll.w, w)
    annotation(Line(points = {{-18, 40}, {0, 40}, {0, 110}}, color = {0, 0, 127}));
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
error = ((P0 - P) - j (Q0 - Q))/voltage
d(sigma)/dt = Kip (error + ilReached - ilSet)
ilSet = Kpp error + sigma
w = pll.w
</pre>
<p>The <a href=\"modelica://Microgrid.Controls.PLL\">PLL</a> holds the d axis on the capacitor's voltage. The term
in ilReached is zero until a limit acts, and then stops the integrators. With wc = Kip/Kpp, as by default, the power
follows a step of P0 with the time constant 1/Kip.</p>
<p>The inverter needs a grid or a grid-forming source in its island. It gives no support to frequency or voltage.</p>
<p>With <code>crossed</code>, error = ((Q0 - Q) + j (P0 - P))/voltage, as in
<a href=\"modelica://Microgrid.UsersGuide.References\">PowerSimulationsDynamics.jl</a>.</p>
</html>"));
end GridFollowing;
