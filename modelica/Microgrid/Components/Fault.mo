within Microgrid.Components;
model Fault "Balanced three-phase short circuit"
  extends Interfaces.OnePort;
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  parameter Units.Resistance R(min = 0) = 0 "Resistance, per phase; 0 for a bolted fault"
    annotation(__Microgrid_typical = true, Dialog(group = "Impedance"));
  parameter Units.Time clearing(min = 0, max = 1) = if rms then 0 else 0.5/system.frequency "Time in which its current dies away when a run disconnects it"
    annotation(__Microgrid_clearing = true, Dialog(group = "Opening"));
  parameter Boolean resistive = R > 0 "Whether the voltage decides the current" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
equation
  if resistive then
    i = v/R;
  else
    v = zeros(2);
  end if;
  annotation(
    defaultComponentName = "fault",
    Icon(graphics = {
      Line(points = {{0, 60}, {-30, -5}, {30, 10}, {0, -60}}, color = {200, 40, 40}, thickness = 0.5),
      Polygon(points = {{-12, -88}, {-10, -48}, {16, -60}, {-12, -88}}, lineColor = {200, 40, 40}, fillColor = {200, 40, 40}, fillPattern = FillPattern.Solid),
      Line(points = {{-45, -92}, {25, -92}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
v = R i
</pre>
<p>In a case, give it <code>connected = false</code>, and let events connect and disconnect it. Its current then dies
away in the time <code>clearing</code>, as that of a <a href=\"modelica://Microgrid.Components.Breaker\">Breaker</a>
does.</p>
</html>"));
end Fault;
