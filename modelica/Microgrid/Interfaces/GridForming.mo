within Microgrid.Interfaces;
partial model GridForming "A source with an angle and a speed of its own, which the common frame can follow"
  extends OnePort(final generator = true);
  constant Boolean stiff = false "Whether the network has no effect on w, as for a grid";
  constant Boolean following = false "Whether its control only follows the network, so that it cannot feed an island";
  Units.Angle delta(start = 0, fixed = true, stateSelect = StateSelect.always) "Angle of its own frame ahead of the common frame";
  Units.AngularVelocity w(start = system.omegaNominal) "Speed of its own frame";
equation
  der(delta) = w - system.omega;
  annotation(Documentation(info = "<html>
<p>Add one equation for the speed <code>w</code>, and two that relate <code>v</code> and <code>i</code>. The
source's own frame leads the common one by <code>delta</code>:</p>
<pre>
d(delta)/dt = w - system.omega
</pre>
</html>"));
end GridForming;
