within Microgrid.Abc.Interfaces;
partial model Source "A four-wire source with an angle and a speed of its own"
  extends OnePort(final generator = true);
  constant Boolean stiff = false "Whether the network has no effect on w, as for a grid";
  Units.Angle delta(start = 0, fixed = true, stateSelect = StateSelect.always) "Its angle ahead of one that turns at nominal speed";
  Units.AngularVelocity w(start = system.omegaNominal) "Its speed";
protected
  Units.Angle theta[3] = {system.omegaNominal*time + delta - 2*Constants.pi*k/3 for k in 0:2} "Angle of each phase";
equation
  der(delta) = w - system.omegaNominal;
  annotation(Documentation(info = "<html>
<p>Add one equation for the speed <code>w</code>, and three that relate <code>v</code> and <code>i</code>. Take every
sine wave from <code>theta</code>, and time a start-up with a state: a periodic steady state is solved for with the
clock at 0, while <code>delta</code> goes once round.</p>
<pre>
d(delta)/dt = w - omegaNominal
theta[k]    = omegaNominal time + delta - 2 pi (k - 1)/3
</pre>
</html>"));
end Source;
