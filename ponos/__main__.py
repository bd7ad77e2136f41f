from ponos.cli.app import main

main()
