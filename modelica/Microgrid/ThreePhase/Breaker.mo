within Microgrid.ThreePhase;
model Breaker "A switch of one, two or three poles, which open each at a zero of its current"
  extends Abc.Interfaces.TwoPort;
  extends Interfaces.Switch;
  extends Icons.Series;
equation
  stray*voltage*(lag*rate + i) = v;
  i = through;
  annotation(
    defaultComponentName = "breaker1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {-40, 0}, {40, 22}}, color = {0, 90, 160}),
      Line(points = {{40, 0}, {70, 0}}, color = {0, 90, 160}),
      Line(points = {{30, -10}, {50, 10}}, color = {0, 90, 160}),
      Line(points = {{30, 10}, {50, -10}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
v[k] = 0 while a pole conducts, and else i[k] = 0
</pre>
<p>In a case, <code>connect</code> closes all poles at once, and <code>disconnect</code> opens each at the next zero of
its current. A pole has a stray impedance, which <a href=\"modelica://Microgrid.ThreePhase.Interfaces.Switch\">Switch</a> gives.</p>
</html>"));
end Breaker;
