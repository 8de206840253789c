within;
package Microgrid "Averaged models of inverter-based microgrids in a rotating dq frame"
  annotation(
    version = "0.1.0",
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid, radius = 25),
      Line(points = {{-75, 0}, {-38, 120}, {0, 0}, {38, -120}, {75, 0}}, color = {255, 255, 255}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<p>Balanced three-phase networks of inverters, lines and loads. Bridges are averaged over a switching period, and
all quantities are {d, q} pairs in a rotating frame, so a steady state is constant. The library needs no other.
<a href=\"modelica://Microgrid.Abc\">Abc</a> holds four-wire components in phase quantities, for faults and unbalance, and
<a href=\"modelica://Microgrid.ThreePhase\">ThreePhase</a> the network's components in the same.</p>
<p>Simulate <a href=\"modelica://Microgrid.Examples.LoadStep\">LoadStep</a> first, then read the
<a href=\"modelica://Microgrid.UsersGuide\">user's guide</a>.</p>
</html>"));
end Microgrid;
