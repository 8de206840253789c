within Microgrid.Components;
model CurrentSource "Ideal current source that a PLL keeps in step with its bus"
  extends Interfaces.OnePort(final generator = true);
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Power P = 0.5*rating "Active power at rated voltage"
    annotation(__Microgrid_typical = true, Dialog(group = "Set points"));
  parameter Units.ReactivePower Q = 0 "Reactive power at rated voltage"
    annotation(Dialog(group = "Set points"));
  Controls.PLL pll(final rating = rating, final voltage = voltage) "PLL"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-20, -20}, {20, 20}})));
  Units.Angle delta(start = 0, fixed = not system.steadyStart, stateSelect = StateSelect.prefer) "Angle of the PLL's frame ahead of the common frame"
    annotation(__Microgrid_angle = true);
equation
  pll.v = rotate(v, -delta);
  der(delta) = pll.w - system.omega;
  i = -rotate({P, -Q}/voltage, delta);
initial equation
  if system.steadyStart then
    der(delta) = 0;
  end if;
  annotation(
    defaultComponentName = "source1",
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, -65}, {0, 10}}, color = {0, 90, 160}),
      Polygon(points = {{-18, 0}, {18, 0}, {0, 40}, {-18, 0}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
pll.v = exp(-j delta) v
d(delta)/dt = pll.w - system.omega
i = -exp(j delta) (P - j Q)/voltage
</pre>
<p>The simplest model of a grid-following plant, such as a wind farm: only its
<a href=\"modelica://Microgrid.Controls.PLL\">PLL</a> has states, at either fidelity. The powers only size the current,
so what it delivers goes with its voltage. It cannot feed an island by itself. At emt, give its bus a capacitance or
a resistive load, since a step of this current into an inductor takes an infinite voltage.</p>
</html>"));
end CurrentSource;
