within Microgrid;
package Governors "Engines and turbines with their speed controls"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-65, 40}, {65, -40}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>Parts for the <code>governor</code> slot of <a href=\"modelica://Microgrid.Components.SynchronousMachine\">SynchronousMachine</a>.
Powers and limits are in per unit of the machine's rating. A time constant of zero removes its state.</p>
</html>"));
end Governors;
