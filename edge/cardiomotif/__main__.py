from cardiomotif.cli import main

main()
