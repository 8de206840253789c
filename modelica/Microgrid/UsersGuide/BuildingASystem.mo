within Microgrid.UsersGuide;
class BuildingASystem "What a diagram needs, and how it starts"
  extends Icons.Information;
  annotation(
    DocumentationClass = true,
    Documentation(info = "<html>
<h4>The diagram</h4>
<p>Drag in one <a href=\"modelica://Microgrid.System\">System</a>, and set its <code>omega</code> to the speed of a
source: <code>grid.w</code> where there is a grid, or else <code>inv1.w</code>. Put a
<a href=\"modelica://Microgrid.Components.Bus\">Bus</a> at each node that no
<a href=\"modelica://Microgrid.Components.Grid\">Grid</a> holds, and connect the devices to it. The node resistors
make the equations stiff, so use an implicit solver such as DASSL or IDA.</p>
<h4>Signals</h4>
<p>An input such as an inverter's <code>dw</code> takes an expression, as in <code>inv1(dw = secondary.dw)</code>. To
draw a wire to it instead, from a block of this or any other library, switch on its connector:</p>
<pre>
DroopInverter inv1(use_dw_in = true, use_outputs = true);
connect(step.y, inv1.dw_in);
</pre>
<p>A connector that is on must be wired, and an expression for the same input takes its place. <code>use_outputs</code>
offers an inverter's speed and powers as <code>w_out</code>, <code>p_out</code> and <code>q_out</code>. Its
<code>Vt</code>, the outputs of SecondaryControl and the signals of PLL are always connectors.</p>
<h4>The start</h4>
<p>By default, states begin at their start values: inverters are at no load, and lines and loads carry no current.
The first half second or so is then a start-up transient.</p>
<p>With <code>system.steadyStart = true</code>, the stock components set their derivatives to zero instead, and the
run begins at the operating point, stable or not. This needs <code>system.omega</code> to be bound, and the network
to be in one piece.</p>
<p>The source that the frame follows has <code>der(delta) = 0</code> at any angle. An inverter therefore starts with
<code>der(delta) = -Constants.angleLeak*delta</code>. That puts this source at angle zero, and moves the others'
speeds by 1e-6 rad/s for each radian, at the start alone.</p>
<p>A component without initial equations keeps its start values, and the rest settles around it, so the run begins
with a transient. pyharness finds steady states by itself, for any component, and leaves <code>steadyStart</code>
off.</p>
</html>"));
end BuildingASystem;
