within Microgrid.Components;
model Admittance "A fixed admittance in star, whose powers may be negative"
  extends Interfaces.OnePort;
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.j;
  parameter Units.Power P = 5808 "Active power consumed at rated voltage"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.ReactivePower Q = 0 "Reactive power consumed at rated voltage"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
equation
  i = (P*v - Q*j(v))/voltage^2;
  annotation(
    defaultComponentName = "admittance1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, -85}}, color = {0, 90, 160}),
      Rectangle(extent = {{-24, -55}, {24, 25}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-22, -35}, {22, 5}}, textString = "Y", textColor = {0, 90, 160}),
      Line(points = {{-25, -85}, {25, -85}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
i = (P - j Q) v/voltage^2
</pre>
<p>It stands for what a load flow may hold and a <a href=\"modelica://Microgrid.Components.Load\">Load</a> cannot be: a negative
load that is taken as an impedance, or a shunt of a reduced network. It has no states, and does not change with the frequency. So it
is meant for rms: at emt, a negative <code>P</code> is unstable behind an inductance.</p>
</html>"));
end Admittance;
