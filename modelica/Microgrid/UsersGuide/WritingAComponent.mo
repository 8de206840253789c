within Microgrid.UsersGuide;
class WritingAComponent "Base classes, slots and icons"
  extends Icons.Information;
  annotation(
    DocumentationClass = true,
    Documentation(info = "<html>
<h4>A device</h4>
<p>Extend <a href=\"modelica://Microgrid.Interfaces.OnePort\">OnePort</a>,
<a href=\"modelica://Microgrid.Interfaces.TwoPort\">TwoPort</a>,
<a href=\"modelica://Microgrid.Interfaces.Branch\">Branch</a> or
<a href=\"modelica://Microgrid.Interfaces.GridForming\">GridForming</a>, and write the equations. Give each
parameter a unit and a description, and each state a start value.</p>
<pre>
model Reactor &quot;Shunt inductor with losses&quot;
  extends Microgrid.Interfaces.OnePort(i(each start = 0, each fixed = true));
  extends Microgrid.Icons.Shunt;
  import Microgrid.Functions.j;
  parameter Microgrid.Units.Inductance L = 0.1 &quot;Inductance, per phase&quot;;
  parameter Microgrid.Units.Resistance R = 1 &quot;Resistance, per phase&quot;;
equation
  L*(der(i) + system.omega*j(i)) + R*i = v;
end Reactor;
</pre>
<p>pyharness assumes only what a base class or an annotation declares, such as
<code>annotation(__Microgrid_rating = true)</code> on a rated power. The page &quot;The contract between a model and
the engine&quot; of its manual lists them all.</p>
<h4>A part of an inverter</h4>
<p>Extend <a href=\"modelica://Microgrid.Interfaces.OuterControl\">OuterControl</a>,
<a href=\"modelica://Microgrid.Interfaces.InnerLoops\">InnerLoops</a>,
<a href=\"modelica://Microgrid.Interfaces.Limiter\">Limiter</a> or
<a href=\"modelica://Microgrid.Interfaces.Filter\">Filter</a>. These bring their connectors and a frame for the
icon. The new class then appears among the choices in the inverter's dialog; in text, write</p>
<pre>
Microgrid.Components.DroopInverter inv1(redeclare MyControl control);
</pre>
<h4>Joining a steady start</h4>
<p>This is optional, and matters only to systems that are simulated without pyharness. For each state x, declare
<code>fixed = not system.steadyStart</code>, and add</p>
<pre>
initial equation
  if system.steadyStart then
    der(x) = 0;
  end if;
</pre>
<h4>Icons</h4>
<p>A device with one port has it at the top, and extends <a href=\"modelica://Microgrid.Icons.Shunt\">Shunt</a> or
<a href=\"modelica://Microgrid.Icons.Converter\">Converter</a>. One with two has them left and right, and extends
<a href=\"modelica://Microgrid.Icons.Series\">Series</a>. On a
<a href=\"modelica://Microgrid.Icons.Block\">Block</a>, the reference enters on the left, the result leaves on the
right, measurements are at the bottom, and the speed is at the top.</p>
</html>"));
end WritingAComponent;
