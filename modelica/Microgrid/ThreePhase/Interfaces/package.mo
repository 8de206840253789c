within Microgrid.ThreePhase;
package Interfaces "What the three-phase forms share"
  extends Icons.Package;
  annotation(Documentation(info = "<html>
<p>The choices of phases, connections and windings, and the base classes that give them their meaning.</p>
</html>"));
end Interfaces;
