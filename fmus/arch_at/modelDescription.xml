<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="arch_at" guid="{c75c7f93-c722-5318-b5fc-754d23637566}"
    description="The automatic transmission of ARCH-COMP, with its shift logic"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <CoSimulation modelIdentifier="arch_at" canHandleVariableCommunicationStepSize="false">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="rpm"><BaseUnit rad="1" s="-1" factor="0.10471975511966"/></Unit>
    <Unit name="mph"><BaseUnit m="1" s="-1" factor="0.44704"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="35" stepSize="0.01"/>
  <ModelVariables>
    <ScalarVariable name="rpm" valueReference="0" causality="output" initial="exact" description="Engine speed">
      <Real start="1000" unit="rpm"/>
    </ScalarVariable>
    <ScalarVariable name="speed" valueReference="4" causality="output" description="Speed of the car">
      <Real unit="mph"/>
    </ScalarVariable>
    <ScalarVariable name="gear" valueReference="5" causality="output" variability="discrete" description="The gear that is engaged">
      <Integer/>
    </ScalarVariable>
    <ScalarVariable name="throttle" valueReference="6" causality="input" description="Throttle, in per cent">
      <Real start="0" min="0" max="100"/>
    </ScalarVariable>
    <ScalarVariable name="brake" valueReference="7" causality="input" description="Brake torque, in lbf ft">
      <Real start="0" min="0"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="2" dependencies=""/>
      <Unknown index="3" dependencies=""/>
    </Outputs>
    <InitialUnknowns>
      <Unknown index="2"/>
      <Unknown index="3"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
