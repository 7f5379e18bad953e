<?xml version="1.0" encoding="UTF-8"?>
<!-- x' = supply + dose * (time > lag) - decay * x -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model>
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="x" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="supply" value="1" constant="true"/>
      <parameter id="dose" value="0" constant="true"/>
      <parameter id="lag" value="1" constant="true"/>
      <parameter id="decay" value="1" constant="true"/>
    </listOfParameters>
    <listOfRules>
      <rateRule variable="x">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci>supply</ci>
            <piecewise>
              <piece>
                <ci>dose</ci>
                <apply><gt/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><ci>lag</ci></apply>
              </piece>
              <otherwise><cn>0</cn></otherwise>
            </piecewise>
            <apply><times/><cn>-1</cn><ci>decay</ci><ci>x</ci></apply>
          </apply>
        </math>
      </rateRule>
    </listOfRules>
  </model>
</sbml>
